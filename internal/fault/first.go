package fault

// First holds the first failure of a stage that only reads and reasons, so that its steps need
// not each pass one up. They may go on after it, but to no effect: the stage's caller asks for
// Err before any hook or write. The zero First is ready to use.
type First struct{ err error }

// Fail notes err, unless it is nil or comes second.
func (f *First) Fail(err error) {
	if f.err == nil {
		f.err = err
	}
}

// Refuse is Fail with the error that At makes.
func (f *First) Refuse(kind error, place, format string, args ...any) {
	f.Fail(At(kind, place, format, args...))
}

// Failed reports whether there has been a failure.
func (f *First) Failed() bool { return f.err != nil }

// Err returns the first failure, or nil.
func (f *First) Err() error { return f.err }
