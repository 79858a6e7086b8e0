package tasks

import (
	"container/heap"
	"time"
)

// timers is a heap of the tasks that wait with a deadline. One of Go's timers stands for them all.
type timers struct {
	tasks []*Task
	clock *time.Timer
	due   time.Time // when that will ring, or zero
}

func (h *timers) Len() int { return len(h.tasks) }

func (h *timers) Less(i, j int) bool {
	a, b := h.tasks[i], h.tasks[j]
	return a.deadline.Before(b.deadline) || a.deadline.Equal(b.deadline) && a.order < b.order
}

func (h *timers) Swap(i, j int) {
	h.tasks[i], h.tasks[j] = h.tasks[j], h.tasks[i]
	h.tasks[i].timer, h.tasks[j].timer = i+1, j+1
}

func (h *timers) Push(x any) {
	h.tasks = append(h.tasks, x.(*Task))
	x.(*Task).timer = len(h.tasks)
}

func (h *timers) Pop() any {
	last := len(h.tasks) - 1
	t := h.tasks[last]
	h.tasks[last], h.tasks, t.timer = nil, h.tasks[:last], 0
	return t
}

func (h *timers) remove(t *Task) {
	if t.timer > 0 {
		heap.Remove(h, t.timer-1)
	}
}

func (h *timers) stop() {
	if h.clock != nil {
		h.clock.Stop()
	}
}

// wakeAtDeadline is for a task that has just been suspended.
func (s *Scheduler) wakeAtDeadline(t *Task) {
	heap.Push(&s.timers, t)
	s.setClock()
}

func (s *Scheduler) setClock() {
	h := &s.timers
	if len(h.tasks) == 0 || !h.due.IsZero() && !h.tasks[0].deadline.Before(h.due) {
		return
	}
	if h.due = h.tasks[0].deadline; h.clock == nil {
		h.clock = time.AfterFunc(time.Until(h.due), func() { s.Post(s.ring) })
	} else {
		h.clock.Reset(time.Until(h.due))
	}
}

func (s *Scheduler) ring() {
	h, now := &s.timers, time.Now()
	for h.due = (time.Time{}); len(h.tasks) > 0 && !now.Before(h.tasks[0].deadline); {
		s.wake(h.tasks[0])
	}
	s.setClock()
}
