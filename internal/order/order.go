// Package order sorts a change set into waves of batches, so that every foreign key and
// every declared unique index holds after each statement. It does no I/O and looks at no struct.
//
// The operations are the nodes of one graph, whose edges are the constraints between them.
// Where the edges form a cycle, or a chain too long to follow statement by statement, more
// operations cut them: a NULL or a temporary value now, and the real value later.
package order

import (
	"cmp"
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
)

// Thrift says how many temporary values there is room for in a column that takes no NULL.
type Thrift uint8

// The degrees of thrift. A caller goes to the next one for a column in which it finds too few values.
const (
	Ample   Thrift = iota // as many as save statements
	Scarce                // one at a time, and only for a cycle
	Lacking               // none: another column has to serve, or the database decides on a cycle
)

// Sort returns the waves in which to write the operations. It fails only for new rows that
// need each other's generated keys in columns that cannot be NULL.
func Sort(set change.Set, thrift map[*model.Column]Thrift) ([]change.Wave, error) {
	if batches, ok := topDown(set.Ops); ok {
		return wavesOf(batches), nil
	}
	s := sorter{graph: newGraph(set), thrift: thrift}
	for s.left > 0 {
		// Each step is tried only if no earlier one can go.
		if !s.sendReady(change.Restore) && !s.cutLongChains() && !s.sendReady(change.Update) && !s.releaseDeletes() &&
			!s.sendWholeInsert() && !s.sendReady(change.Insert) {
			if err := s.cutCycles(); err != nil {
				return nil, err
			}
		}
	}
	return wavesOf(append(s.batches, s.links...)), nil
}

// topDown returns a batch for each Form, if all operations are inserts that need only rows of
// earlier Forms. That is most of a Create, and for it the graph would have nothing to decide.
func topDown(ops []*change.Op) (batches []*change.Batch, ok bool) {
	if slices.ContainsFunc(ops, func(op *change.Op) bool { return op.Kind != change.Insert }) {
		return nil, false
	}
	for _, same := range group.By(ops, func(op *change.Op) *change.Form { return op.Form }) {
		unmet := func(need change.Need) bool {
			return !need.On.Done && !slices.ContainsFunc(batches, func(b *change.Batch) bool { return b.Form == need.On.Form })
		}
		if slices.ContainsFunc(same, func(op *change.Op) bool { return slices.ContainsFunc(op.Needs, unmet) }) {
			return nil, false
		}
		batches = append(batches, &change.Batch{Form: same[0].Form, Ops: same})
	}
	return batches, true
}

type sorter struct {
	*graph
	thrift   map[*model.Column]Thrift
	batches  []*change.Batch
	deferred map[*change.Op]model.Columns
	links    []*change.Batch
	// chainsCut says that cutLongChains has run.
	chainsCut bool
}

// sendReady sends what is ready of the first queue that has any, up to a kind.
func (s *sorter) sendReady(upTo change.Kind) bool {
	for _, q := range s.queues {
		if q.kind > upTo {
			break
		}
		if len(q.ready) > 0 && s.send(q) {
			return true
		}
	}
	return false
}

// sendWholeInsert prefers whole queues, which keeps statements few, even if pointers between
// new rows must then be set later.
func (s *sorter) sendWholeInsert() bool {
	for _, q := range s.queues {
		if q.kind == change.Insert && q.left > 0 && len(q.ready) == q.left {
			return s.send(q)
		}
	}
	for _, q := range s.queues {
		if q.kind != change.Insert || q.left == 0 {
			continue
		}
		if pointers, only := s.pointersInto(q); only {
			s.cut(pointers)
			return s.send(q)
		}
	}
	return false
}

// pointersInto returns the edges that hold up a queue, if all are nullable pointers.
func (s *sorter) pointersInto(q *queue) (pointers []*edge, only bool) {
	for _, n := range q.nodes {
		for e := range s.into(n) {
			if e.weak {
				continue
			}
			if s.remedyOf(e) != deferPointer {
				return nil, false
			}
			pointers = append(pointers, e)
		}
	}
	return pointers, true
}

// releaseDeletes frees the deletes that rows hold up which are waiting for an insert, if those
// can refer to nothing meanwhile. The rows to go may have unique values that no model declares.
func (s *sorter) releaseDeletes() bool {
	var holding []*edge
	for _, q := range s.queues {
		if q.kind != change.Delete {
			continue
		}
		for e := range s.into(q.nodes[0]) {
			if s.remedyOf(e) == clearForeignKey {
				holding = append(holding, e)
			}
		}
	}
	s.cut(holding)
	return len(holding) > 0
}

// send makes a batch of the ready nodes of a queue, and reports whether there were any.
func (s *sorter) send(q *queue) bool {
	candidates := q.ready
	q.ready = nil
	slices.Sort(candidates)
	var ops []*change.Op
	var sent []int32
	for _, n := range candidates {
		if s.nodes[n].weak > 0 {
			q.ready = append(q.ready, n)
			continue
		}
		if ops == nil {
			ops, sent = make([]*change.Op, 0, len(candidates)), candidates[:0]
		}
		// A later row of the same statement may rely on this one, but only weakly.
		s.release(n, true)
		ops, sent = append(ops, s.ops[n]), append(sent, n)
	}
	for _, n := range sent {
		s.finish(n)
	}
	switch {
	case len(ops) == 0:
		return false
	case q.kind == change.Delete:
		s.batches = append(s.batches, deleteBatches(q.deletes)...)
	default:
		s.batches = append(s.batches, &change.Batch{Form: ops[0].Form, Ops: ops, Deferred: s.deferred})
	}
	return true
}

// wavesOf begins a new wave wherever a batch cannot travel with those before it.
func wavesOf(batches []*change.Batch) (waves []change.Wave) {
	start := 0
	for i, b := range batches {
		if slices.ContainsFunc(batches[start:i], func(earlier *change.Batch) bool { return follows(b, earlier) }) {
			waves, start = append(waves, batches[start:i]), i
		}
	}
	if start < len(batches) {
		waves = append(waves, batches[start:])
	}
	return waves
}

func follows(b, earlier *change.Batch) bool {
	if b.Table.Table == earlier.Table.Table {
		cuts := max(b.Kind, earlier.Kind) >= change.Vacate
		if overlapping := max(b.Kind, earlier.Kind) < change.Update; cuts || overlapping {
			return true
		}
	}
	switch earlier.Kind {
	case change.Update:
		// The database may carry a changed key into other rows, or they may refer to it.
		return b.Kind >= change.Update && changesKeys(earlier)
	case change.Delete, change.Detach:
		// The count is checked, and the database may cascade, only once the wave is written. By then
		// no other row may refer to a value that these have given up.
		return changesKeys(b) || needs(b, func(need change.Need) bool { return need.Ref.Referenced == earlier.Table && !need.Ref.ToKey() })
	default:
		return earlier.Kind == change.Insert && needs(b, func(need change.Need) bool { return need.On.Form == earlier.Form })
	}
}

func needs(b *change.Batch, is func(change.Need) bool) bool {
	return slices.ContainsFunc(b.Ops, func(op *change.Op) bool { return slices.ContainsFunc(op.Needs, is) })
}

func changesKeys(b *change.Batch) bool {
	return b.Kind == change.Update && slices.ContainsFunc(b.Ops, func(op *change.Op) bool { return op.Columns.Overlaps(b.Referenced) })
}

func byKind(a, b *queue) int {
	// Sets of rows keep the order that they were collected in.
	return cmp.Compare(max(a.kind, change.Restore), max(b.kind, change.Restore))
}
