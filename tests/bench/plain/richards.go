package main

import "fmt"

// A task's id is also its priority.
const (
	idler = iota
	worker
	handlerA
	handlerB
	deviceA
	deviceB
)

type packet struct {
	link      *packet
	address   int
	forDevice bool
	datum     int
	data      [4]int
}

type task struct {
	lower         *task
	id            int
	queue         *packet
	waiting, held bool
	run           func(*packet) *task
}

type scheduler struct {
	tasks                [deviceB + 1]*task
	current              *task
	sent, holds, printed int
}

func enqueue(queue, p *packet) *packet {
	p.link = nil
	if queue == nil {
		return p
	}
	last := queue
	for last.link != nil {
		last = last.link
	}
	last.link = p
	return queue
}

func (s *scheduler) wait() *task {
	s.current.waiting = true
	return s.current
}

func (s *scheduler) hold() *task {
	s.holds++
	s.current.held = true
	return s.current.lower
}

func (s *scheduler) release(id int) *task {
	s.tasks[id].held = false
	if id > s.current.id {
		return s.tasks[id]
	}
	return s.current
}

func (s *scheduler) send(p *packet) *task {
	receiver := s.tasks[p.address]
	wasEmpty := receiver.queue == nil
	s.sent++
	p.address = s.current.id
	receiver.queue = enqueue(receiver.queue, p)
	if wasEmpty && receiver.id > s.current.id {
		return receiver
	}
	return s.current
}

func (s *scheduler) newIdler(turns int) func(*packet) *task {
	seed := 1
	return func(*packet) *task {
		if turns--; turns == 0 {
			return s.hold()
		}
		if seed = (seed*1103 + 12345) % 65536; seed < 32768 {
			return s.release(deviceA)
		}
		return s.release(deviceB)
	}
}

func (s *scheduler) newWorker() func(*packet) *task {
	handler, count := handlerA, 0
	return func(p *packet) *task {
		if p == nil {
			return s.wait()
		}
		if handler == handlerA {
			handler = handlerB
		} else {
			handler = handlerA
		}
		p.address, p.datum = handler, 0
		for i := range p.data {
			count = count%26 + 1
			p.data[i] = count
		}
		return s.send(p)
	}
}

func (s *scheduler) newHandler() func(*packet) *task {
	var jobs, buffers *packet
	return func(p *packet) *task {
		if p != nil && p.forDevice {
			buffers = enqueue(buffers, p)
		} else if p != nil {
			jobs = enqueue(jobs, p)
		}
		job, buffer := jobs, buffers
		switch {
		case job == nil:
			return s.wait()
		case job.datum == len(job.data):
			jobs = job.link
			return s.send(job)
		case buffer == nil:
			return s.wait()
		}
		buffers = buffer.link
		buffer.datum = job.data[job.datum]
		job.datum++
		return s.send(buffer)
	}
}

func (s *scheduler) newDevice() func(*packet) *task {
	var busy *packet
	return func(p *packet) *task {
		if p != nil {
			busy = p
			s.printed += p.datum
			return s.hold()
		}
		if busy == nil {
			return s.wait()
		}
		done := busy
		busy = nil
		return s.send(done)
	}
}

func (s *scheduler) start(id, packets, address int, run func(*packet) *task) {
	var queue *packet
	for range packets {
		queue = &packet{link: queue, address: address, forDevice: id != worker}
	}
	s.current = &task{lower: s.current, id: id, queue: queue, waiting: id != idler, run: run}
	s.tasks[id] = s.current
}

func richards() {
	var s scheduler
	s.start(idler, 0, 0, s.newIdler(500_000))
	s.start(worker, 2, 0, s.newWorker())
	s.start(handlerA, 3, deviceA, s.newHandler())
	s.start(handlerB, 3, deviceB, s.newHandler())
	s.start(deviceA, 0, 0, s.newDevice())
	s.start(deviceB, 0, 0, s.newDevice())
	for s.current != nil {
		t := s.current
		if t.held || t.waiting && t.queue == nil {
			s.current = t.lower
			continue
		}
		var p *packet
		if t.waiting {
			p, t.queue, t.waiting = t.queue, t.queue.link, false
		}
		s.current = t.run(p)
	}
	fmt.Println(s.sent, s.holds, s.printed)
}
