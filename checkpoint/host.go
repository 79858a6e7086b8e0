package checkpoint

// irrevocably does work that publishes what a program asked for, and tells the host.
func (t *Transaction) irrevocably(work func()) {
	if t.Publishing != nil {
		t.Publishing()
	}
	if t.Published != nil {
		before := t.Written
		defer func() { t.Published(t.Written > before) }()
	}
	work()
}

// Release turns the databases that are open as "write" into "shared" ones, and
// unlocks objects, so that a process that is idle keeps nobody out.
func (t *Transaction) Release() {
	t.UnlockObjects()
	t.ReleaseDatabases()
}

// ReleaseDatabases is Release for the databases alone.
func (t *Transaction) ReleaseDatabases() { t.book.Share() }

// CloseDatabases closes every database but one, so that the next program must open what
// it writes. There must be no changes.
func (t *Transaction) CloseDatabases(but string) { t.book.CloseAllBut(but) }

// Refresh moves to the newest state, unless there are changes. If another process has
// changed what this transaction has read, a commit of any change will be a conflict.
// It may collect.
func (t *Transaction) Refresh() {
	if t.connected() && !t.Changed() && t.phase != doomed && !t.validate() {
		defer func() { t.phase = overtaken }()
		t.restart()
	}
}
