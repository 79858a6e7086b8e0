package tasks

// A line is tasks in the order of their coming. A task is in at most one.
type line struct {
	first, last *Task
	woken       int // how many have been woken from it, and have not yet had what they waited for
}

func (l *line) push(t *Task) {
	if t.line, t.prev = l, l.last; l.last == nil {
		l.first = t
	} else {
		l.last.next = t
	}
	l.last = t
}

func (l *line) pushFirst(t *Task) {
	if t.line, t.next = l, l.first; l.first == nil {
		l.last = t
	} else {
		l.first.prev = t
	}
	l.first = t
}

func (l *line) remove(t *Task) {
	if t.prev == nil {
		l.first = t.next
	} else {
		t.prev.next = t.next
	}
	if t.next == nil {
		l.last = t.prev
	} else {
		t.next.prev = t.prev
	}
	t.line, t.prev, t.next = nil, nil, nil
}
