package tasks

import "testing"

func TestQueuesFollowTheirObjectsAfterALook(t *testing.T) {
	const young, alsoYoung, old = 9000, 9008, 1000
	waited, idle := &queue{obj: young}, &queue{obj: alsoYoung}
	waited.receivers.push(new(Task))
	qs := queues{byObject: map[word]*queue{young: waited, alsoYoung: idle}, fresh: []*queue{waited, idle}}

	qs.visit(false, func(*word) {})
	qs.visit(true, func(obj *word) { *obj = old })
	if len(qs.byObject) != 1 || qs.byObject[old] != waited || len(qs.fresh) != 0 {
		t.Errorf("the queues are %v, and %d are fresh; want only the one that is waited on, at %d", qs.byObject, len(qs.fresh), old)
	}
}
