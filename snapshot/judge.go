package snapshot

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Judge tells whether a save is still in the database, given what each witness's
// row holds now (nil if there is none). In doubt it says no: writing a change
// twice does less harm than skipping it.
func Judge(witnesses []stored.Witness, now [][]value.Value, reusesKeys bool) stored.Verdict {
	var (
		e        evidence
		suspects []int
	)
	for i := range witnesses {
		switch w, row := &witnesses[i], now[i]; {
		case w.After == nil:
			e.note(row == nil || !w.Table.Live(row))
		case w.Before != nil:
			e.noteUpdate(w, row)
		case row == nil:
			e.note(false)
		case w.Generated && !reusesKeys:
			e.certain = true
		case holds(w.Written, row, w.After):
			e.note(true)
		case w.Generated:
			suspects = append(suspects, i)
		}
	}

	verdict := stored.Verdict{Survived: e.certain || e.kept && !e.undone}
	for _, i := range suspects {
		switch w := &witnesses[i]; {
		case verdict.Survived:
		case e.undone || !holds(w.Fixed, now[i], w.After):
			verdict.Reused = append(verdict.Reused, w)
		case slices.ContainsFunc(w.Fixed, func(c *model.Column) bool { return c.AutoCreateTime > 0 && c.Plain == value.Time }):
			// Created at the very same time: it is our row, edited since.
			return stored.Verdict{Survived: true}
		default:
			verdict.Unclear = w
		}
	}
	return verdict
}

type evidence struct {
	kept, undone bool
	certain      bool // something that no other writer could have repeated
}

func (e *evidence) note(kept bool) {
	e.kept, e.undone = e.kept || kept, e.undone || !kept
}

func (e *evidence) noteUpdate(w *stored.Witness, row []value.Value) {
	if row == nil {
		return
	}
	for _, c := range w.Written {
		isNew, isOld := same(c, row, w.After), same(c, row, w.Before)
		if isNew != isOld {
			e.note(isNew)
		}
	}
}

// holds leaves out columns with their own encoding, which may never repeat itself.
func holds(columns model.Columns, row, written []value.Value) bool {
	return !slices.ContainsFunc(columns, func(c *model.Column) bool {
		return c.Serializer == nil && c.Readable && !same(c, row, written)
	})
}

func same(c *model.Column, row, written []value.Value) bool {
	is, was := row[c.Index], written[c.Index]
	return c.Storage().Same(is, was) || !c.HoldsNull && is.IsZero() && was.IsZero()
}
