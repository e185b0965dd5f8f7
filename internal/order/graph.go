package order

import (
	"iter"
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// graph has a node for each operation, under its position in ops. The deletes of tables that
// refer to each other share the node of the first, and are ordered row by row when it is sent.
type graph struct {
	ops        []*change.Op
	references []model.Reference
	storage    func(*model.Column) value.Storage
	nodes      []node
	edges      []edge
	queues     []*queue
	left       int // nodes not yet sent
}

type node struct {
	queue *queue // nil once it is sent
	// in and out are the first of its edges, and strong and weak count those that it waits for.
	in, out, strong, weak int32
}

// queue is the nodes that can share a statement.
type queue struct {
	kind    change.Kind
	nodes   []int32
	ready   []int32 // those that no strong edge holds up
	left    int
	deletes []*change.Op
}

// reason is the constraint behind an edge.
type reason uint8

const (
	needsRow     reason = iota // to refers to the row that from inserts
	leavesRow                  // from stops referring to a row that to deletes, or gives another key
	freesValue                 // from gives up a unique value that to takes
	afterSibling               // to is to get its key after from
	childrenFirst
)

// edge says that from is written before to. A weak one lets them share a statement.
type edge struct {
	from, to, nextIn, nextOut int32
	// at is the position of the Need, the Reference or the Index that is its reason.
	at         int16
	reason     reason
	weak, gone bool
	// holder is the Delete and its row that have the value of a freesValue edge.
	holder *deletedRow
}

type deletedRow struct {
	op     *change.Op
	values []value.Value
}

const none = -1

func newGraph(set change.Set) *graph {
	g := &graph{ops: set.Ops, references: set.References, storage: set.Storage, nodes: make([]node, len(set.Ops))}
	g.edges = make([]edge, 0, 2*len(set.Ops))
	g.addNodes()
	g.addNeeds()
	g.addDeletes()
	g.addUniques()
	for _, q := range g.queues {
		q.ready = make([]int32, 0, len(q.nodes))
		for _, n := range q.nodes {
			if g.nodes[n].strong == 0 {
				q.ready = append(q.ready, n)
			}
		}
	}
	slices.SortStableFunc(g.queues, byKind)
	return g
}

func (g *graph) addNodes() {
	byForm, byComponent := map[*change.Form]*queue{}, map[*change.Component]*queue{}
	var q *queue
	for i, op := range g.ops {
		op.Node, g.nodes[i] = int32(i), node{in: none, out: none}
		if op.Kind == change.Delete {
			if q = byComponent[op.Rows.Component]; q != nil {
				op.Node, q.deletes = q.nodes[0], append(q.deletes, op)
				continue
			}
		} else if i == 0 || op.Form != g.ops[i-1].Form {
			q = byForm[op.Form]
		}
		if q == nil {
			q = &queue{kind: op.Kind}
			g.queues, byForm[op.Form] = append(g.queues, q), q
			if op.Kind == change.Delete {
				q.deletes, byComponent[op.Rows.Component] = []*change.Op{op}, q
			}
		}
		if op.Follows && len(q.nodes) > 0 {
			g.add(edge{from: q.nodes[len(q.nodes)-1], to: op.Node, reason: afterSibling, weak: true})
		}
		g.nodes[i].queue, q.nodes = q, append(q.nodes, op.Node)
		q.left++
		g.left++
	}
}

func (g *graph) addNeeds() {
	for _, op := range g.ops {
		for i, need := range op.Needs {
			if need.On.Done || need.On == op && need.Known {
				continue
			}
			// Within one statement it is enough that a row with a known key comes first.
			weak := need.Known && op.Kind == change.Insert && need.On.Form == op.Form && need.On.Node < op.Node
			g.add(edge{from: need.On.Node, to: op.Node, reason: needsRow, at: int16(i), weak: weak})
		}
	}
}

// addDeletes has each delete wait for the rows that refer to its own: deleted, or updated. A change
// of key waits likewise for those that leave the row.
func (g *graph) addDeletes() {
	deletes, updates, nodes := map[*model.Table][]*change.Op{}, map[*model.Table][]*change.Op{}, map[*model.Table][]int32{}
	for _, op := range g.ops {
		switch t := op.Table; op.Kind {
		case change.Update:
			updates[t] = append(updates[t], op)
		case change.Delete:
			deletes[t] = append(deletes[t], op)
			if !slices.Contains(nodes[t], op.Node) {
				nodes[t] = append(nodes[t], op.Node)
			}
		}
	}
	for i := range g.references {
		ref := &g.references[i]
		for _, children := range nodes[ref.Holder] {
			for _, parents := range nodes[ref.Referenced] {
				if children != parents {
					g.add(edge{from: children, to: parents, reason: childrenFirst})
				}
			}
		}
		leaving := group.Where(updates[ref.Holder], func(op *change.Op) bool { return op.Columns.Overlaps(ref.From) && ref.Covers(op.Held) })
		if leaving == nil {
			continue
		}
		for _, target := range deletes[ref.Referenced] {
			deleted := ReferredTo(ref, target)
			for _, op := range leaving {
				if key := ref.From.Pick(nil, op.Held); !value.AnyNull(key) && deleted(key) {
					g.add(edge{from: op.Node, to: target.Node, reason: leavesRow, at: int16(i)})
				}
			}
		}
		g.addRekeyed(i, leaving, updates[ref.Referenced])
	}
}

func (g *graph) addRekeyed(at int, leaving, targets []*change.Op) {
	ref := &g.references[at]
	var rekeyed value.Index[*change.Op]
	for _, target := range targets {
		if target.Columns.Overlaps(ref.To) {
			rekeyed.Put(value.KeyOf(ref.PointingAt(target.Held)), target)
		}
	}
	for _, op := range leaving {
		target, ok := rekeyed.Get(ref.From.KeyOf(op.Held))
		follows := func(need change.Need) bool { return need.On == target }
		if ok && target != op && !value.AnyNull(ref.From.Pick(nil, op.Held)) && !slices.ContainsFunc(op.Needs, follows) {
			g.add(edge{from: op.Node, to: target.Node, reason: leavesRow, at: int16(at)})
		}
	}
}

// ReferredTo returns a test of whether a value of ref points at a row that one of the deletes
// takes. It errs towards yes where the rows have not been read.
func ReferredTo(ref *model.Reference, deletes ...*change.Op) func(key []value.Value) bool {
	var keys value.Index[struct{}]
	for _, op := range deletes {
		if op.Rows.Read == nil {
			return func([]value.Value) bool { return true }
		}
		for _, row := range op.Rows.Read.All(len(op.Table.Columns)) {
			keys.Put(value.FoldedKeyOf(ref.PointingAt(row)), struct{}{})
		}
	}
	return func(key []value.Value) bool { return keys.Has(value.FoldedKeyOf(key)) }
}

func (g *graph) add(e edge) {
	from, to := &g.nodes[e.from], &g.nodes[e.to]
	e.nextOut, from.out = from.out, int32(len(g.edges))
	e.nextIn, to.in = to.in, int32(len(g.edges))
	g.edges = append(g.edges, e)
	if e.weak {
		to.weak++
	} else {
		to.strong++
	}
}

// into yields the edges that a node still waits for.
func (g *graph) into(n int32) iter.Seq[*edge] {
	return func(yield func(*edge) bool) {
		for at := g.nodes[n].in; at != none; at = g.edges[at].nextIn {
			if !g.edges[at].gone && !yield(&g.edges[at]) {
				return
			}
		}
	}
}

// drop takes an edge away, because it is satisfied or cut.
func (g *graph) drop(e *edge) {
	to := &g.nodes[e.to]
	switch {
	case e.gone:
	case e.weak:
		to.weak--
	default:
		to.strong--
		if to.strong == 0 {
			to.queue.ready = append(to.queue.ready, e.to)
		}
	}
	e.gone = true
}

// release drops the weak, or the strong, edges out of a node.
func (g *graph) release(n int32, weak bool) {
	for at := g.nodes[n].out; at != none; at = g.edges[at].nextOut {
		if g.edges[at].weak == weak {
			g.drop(&g.edges[at])
		}
	}
}

func (g *graph) finish(n int32) {
	g.release(n, false)
	g.nodes[n].queue.left--
	g.nodes[n].queue = nil
	g.left--
}
