package cascade

import (
	"errors"
	"fmt"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/describe"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
)

// Check finds at start-up the faults that would otherwise fail the first call: it
// reads the tags and rules of the models, of all models reachable from them and of
// those in [Config.Rules], in every boundary. It does not touch the database.
func Check(db *gorm.DB, models ...any) error {
	p, err := pluginOf(db)
	if err != nil {
		return err
	}
	models = models[:len(models):len(models)]
	for _, rule := range p.config.Rules {
		models = append(models, rule.Model)
	}
	// A position tag may name a relation that only a later model leads to. Faults are
	// collected below.
	for _, m := range models {
		if s, err := schemaOf(db, m); err == nil {
			_, _ = p.resolver.Resolve(db, s, "")
		}
	}
	var faults []error
	seen := map[string]bool{}
	for _, m := range models {
		s, err := schemaOf(db, m)
		if err == nil {
			err = p.resolver.Check(db, s)
		}
		// Several models may lead to the same fault.
		if err != nil && !seen[err.Error()] {
			seen[err.Error()] = true
			faults = append(faults, err)
		}
	}
	return errors.Join(faults...)
}

// Description shows a boundary: what is inside, what is only linked or read, and what
// a delete does to each relation. Where something other than a relation's kind and its own
// cascade tag decides, such as a constraint on the other side, the reason follows in
// parentheses. Under [Config.Explicit] every relation is listed, each with its reason.
type Description struct{ text, mermaid string }

// Describe returns the Description of a model's boundary. Of the options only
// [Boundary] has an effect.
func Describe(db *gorm.DB, model any, options ...Option) (Description, error) {
	tree, err := treeOf(db, model, resolve(call.Aggregate, options))
	if err != nil {
		return Description{}, err
	}
	return Description{describe.Text(tree), describe.Mermaid(tree)}, nil
}

// String returns the boundary as an indented tree.
func (d Description) String() string { return d.text }

// Mermaid returns the boundary as a Mermaid flowchart.
func (d Description) Mermaid() string { return d.mermaid }

func treeOf(db *gorm.DB, root any, options *call.Options) (*model.Tree, error) {
	p, err := pluginOf(db)
	if err != nil {
		return nil, err
	}
	if options.Invalid != nil {
		return nil, options.Invalid
	}
	s, err := schemaOf(db, root)
	if err != nil {
		return nil, err
	}
	return p.resolver.Resolve(db, s, options.Boundary)
}

func schemaOf(db *gorm.DB, root any) (*schema.Schema, error) {
	stmt := gorm.Statement{DB: db}
	if err := stmt.Parse(root); err != nil {
		return nil, fault.At(ErrInvalidModel, fmt.Sprintf("%T", root), "%w; pass a struct that GORM accepts as a model", err)
	}
	return stmt.Schema, nil
}
