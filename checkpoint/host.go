package checkpoint

// irrevocably does work that publishes what a program asked for, and tells the host.
func (t *Transaction) irrevocably(work func()) {
	if t.Publishing != nil {
		t.Publishing()
	}
	if t.Published != nil {
		before := t.store.Counters().Commits
		defer func() { t.Published(t.store.Counters().Commits > before) }()
	}
	work()
}
