package remove

import (
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
)

// Execute writes what Collect found. It leaves the held tables, and those that
// they refer to, for another call.
func (r *Removal) Execute(held ...*model.Table) error {
	if !r.started {
		r.started = true
		if err := r.start(); err != nil {
			return err
		}
	}
	components := r.pending
	r.pending = nil
	for _, component := range components {
		within := func(t *model.Table) bool { return slices.Contains(component.Tables, t) }
		if !slices.ContainsFunc(held, within) {
			if err := r.executeComponent(component, within); err != nil {
				return err
			}
			continue
		}
		r.pending = append(r.pending, component)
		for _, ref := range r.Tree.References {
			if within(ref.Holder) && r.Purges(ref.Holder) {
				held = append(slices.Clip(held), ref.Referenced)
			}
		}
	}
	return nil
}

// writes is false for the tables that a soft delete only passes through.
func (r *Removal) writes(t *model.Table) bool { return !r.soft || t.Soft != nil }

func (r *Removal) detachFrom(due func(*step) bool) error {
	for _, s := range r.detached {
		if due(s) {
			if err := r.detach(s); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *Removal) executeComponent(component model.Component, within func(*model.Table) bool) error {
	if err := r.detachFrom(func(s *step) bool { return s.ref != nil && within(s.ref.Referenced) }); err != nil {
		return err
	}
	var steps []*step
	for _, s := range slices.Backward(r.steps) {
		if within(s.Node.Table) && r.writes(s.Node.Table) {
			steps = append(steps, s)
		}
	}
	if len(steps) == 0 {
		return nil
	}
	if err := r.deleteSteps(component, steps); err != nil {
		return err
	}
	for _, s := range steps {
		if err := r.finish(s); err != nil {
			return err
		}
	}
	return nil
}

func (r *Removal) deleteSteps(component model.Component, steps []*step) error {
	if r.Preview {
		return nil
	}
	keyless := func(t *model.Table) bool { return len(t.Key) == 0 }
	if !r.soft && len(component.Cycle) > 0 && !slices.ContainsFunc(component.Tables, keyless) {
		return r.deleteInRowOrder(component.Cycle, steps)
	}
	for _, s := range steps {
		if err := r.delete(s, s.Filter, max(s.rows.len(), s.named())); err != nil {
			return err
		}
	}
	return nil
}

func (r *Removal) delete(s *step, f store.Filter, expected int) (err error) {
	var affected int64
	if r.soft {
		affected, err = r.SoftDelete(s.Node.Table, f, r.clock.at)
	} else {
		affected, err = r.Delete(s.Node.Table, f, expected)
	}
	r.Affected += affected
	return Explain(s.Node, s.Place, err)
}

// Explain adds to the error of a DELETE which relations were left to the
// database, since one of their constraints is the likely cause.
func Explain(node *model.Node, place string, err error) error {
	if err == nil {
		return nil
	}
	var left []string
	for _, edge := range node.Inside {
		if edge.OnDelete == model.NoAction || edge.OnDelete == model.ClientSetNull || edge.OnDelete == model.SetDefault {
			left = append(left, place+"."+edge.Name+" is "+string(edge.OnDelete))
		}
	}
	for _, name := range node.Outside {
		left = append(left, place+"."+name+" is outside the boundary")
	}
	if len(left) > 0 {
		place += " (" + strings.Join(left, ", ") + "; rows there may have to go first)"
	}
	return fault.During("deleting", place, err)
}
