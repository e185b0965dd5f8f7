package lists_test

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// Every row beneath a Vault is named like the vault.
type Vault struct {
	ID        uint
	Name      string
	Pin       string `cascade:"secret"`
	Drawers   []*Drawer
	Guards    []Guard   `gorm:"many2many:vault_guards"`
	Visitors  []Visitor `cascade:"onDelete:setNull"`
	LockID    *uint
	Lock      *Padlock `cascade:"own"`
	DeletedAt gorm.DeletedAt
}

type Drawer struct {
	ID      uint
	VaultID uint
	Name    string
	Tokens  []Token
}

type Token struct {
	ID        uint
	DrawerID  uint
	Value     string  `gorm:"size:32" cascade:"secret;key"`
	Spare     *string `cascade:"secret"`
	Hash      string  `gorm:"->:false;<-"`
	DeletedAt gorm.DeletedAt
}

// A Guard's very key is a secret.
type Guard struct {
	Badge string `gorm:"primaryKey;size:32" cascade:"secret"`
	Name  string
}

type Visitor struct {
	ID      uint
	VaultID *uint
}

type Padlock struct {
	ID   uint
	Name string
}

var vaults = []any{&Guard{}, &Padlock{}, &Vault{}, &Drawer{}, &Token{}, &Visitor{}}

// hush is in every secret value.
const hush = "hush"

func newVault(name string) *Vault {
	return &Vault{
		Name: name, Pin: hush + "1",
		Drawers:  []*Drawer{{Name: name, Tokens: []Token{{Value: hush + "2", Hash: hush + "3"}, {Value: hush + "4"}}}},
		Guards:   []Guard{{Badge: hush + name}},
		Visitors: []Visitor{{}},
		Lock:     &Padlock{Name: name},
	}
}

// A step is one call in the life of vaults.
type step struct {
	name string
	verb trial.Verb
	edit func(*Vault)
}

var life = []step{
	{"create", trial.Create, func(*Vault) {}},
	{"edit", trial.Save, func(v *Vault) {
		spare := hush + "5"
		v.Pin, v.Drawers[0].Tokens[0].Spare, v.Drawers[0].Tokens[0].Hash, v.Lock.Name = hush+"6", &spare, hush+"7", "edited"
		v.Drawers = append(v.Drawers, &Drawer{Tokens: []Token{{Value: hush + "8"}}})
	}},
	{"update by map", func(db *gorm.DB, v any) *gorm.DB { return db.Model(v).Update("pin", gorm.Expr("?", hush+"9")) }, func(*Vault) {}},
	{"drop", trial.Save, func(v *Vault) {
		v.Drawers, v.Guards, v.Drawers[0].Tokens = v.Drawers[:1], []Guard{}, v.Drawers[0].Tokens[:1]
	}},
	{"soft delete", trial.Delete, func(*Vault) {}},
	{"restore", trial.Restore, func(*Vault) {}},
	{"hard delete", trial.Purge, func(*Vault) {}},
}

// live takes vaults through their life, and hands over the preview and the report of each step.
func live(t *trial.T, all []*Vault, check func(s step, previewed, reported cascade.Changes)) {
	t = t.With(cascade.InsertTargets())
	for _, s := range life {
		for _, v := range all {
			s.edit(v)
		}
		var previewed, reported cascade.Changes
		t.With(cascade.Preview(&previewed)).Do(s.verb, &all)
		t.With(cascade.Report(&reported)).Do(s.verb, &all)
		require.NotEmpty(t, reported, s.name)
		check(s, previewed, reported)
	}
}

func TestAChangeNamesItsRoot(t *testing.T) {
	ways := []trial.Way{{}, {Tracked: true}}
	trial.Run(t, vaults, func(t *trial.T) {
		t.Each(ways, "in every call", func(t *trial.T) {
			all := []*Vault{newVault("a"), newVault("b")}
			live(t, all, func(s step, previewed, reported cascade.Changes) {
				// Both vaults get the same changes, and a row stays with the root that it came with.
				byRoot := map[string][]string{}
				for i, c := range reported {
					require.Equal(t, "vaults", c.RootTable, "%s: %v", s.name, c)
					require.Len(t, c.Root, 1, "%s: %v", s.name, c)
					root := fmt.Sprint(c.Root["id"])
					byRoot[root] = append(byRoot[root], string(c.Op)+" "+c.Table)
					for _, parent := range []any{c.Before["vault_id"], c.After["vault_id"]} {
						if parent != nil {
							require.Equal(t, root, fmt.Sprint(parent), "%s: %v", s.name, c)
						}
					}
					if s.name != "create" {
						require.Equal(t, c.Root, previewed[i].Root, "%s: %v", s.name, c)
					}
				}
				require.Len(t, byRoot, 2, s.name)
				require.ElementsMatch(t, byRoot[fmt.Sprint(all[0].ID)], byRoot[fmt.Sprint(all[1].ID)], s.name)
			})
		})
		t.Each(ways, "a row that moves has its new one", func(t *trial.T) {
			a, b := &Vault{Drawers: []*Drawer{{}}}, &Vault{}
			t.Create([]*Vault{a, b})
			a.Drawers, b.Drawers = []*Drawer{}, a.Drawers
			var changes cascade.Changes
			t.With(cascade.Report(&changes)).Save([]*Vault{a, b})
			require.Len(t, changes, 1)
			require.EqualValues(t, b.ID, changes[0].Root["id"])
		})
		t.Case("roots that a condition finds", func(t *trial.T) {
			t.With(cascade.InsertTargets()).Create([]*Vault{newVault("a"), newVault("b")})
			rootOf := map[string]string{}
			for _, row := range t.DB.Rows("SELECT tokens.id, vault_id FROM tokens JOIN drawers ON drawers.id = drawer_id") {
				rootOf[row] = "tokens"
			}
			var changes cascade.Changes
			t.OK(t.Scoped(cascade.Report(&changes)).Unscoped().Delete(&Vault{}, "name <> ?", ""))
			reported := map[string]string{}
			for _, c := range changes {
				if c.Table == "tokens" {
					reported[fmt.Sprint(c.Key["id"], "|", c.Root["id"])] = c.Table
				}
			}
			require.Equal(t, rootOf, reported)
		})
		t.Case("roots that a sync deletes", func(t *trial.T) {
			old := &Vault{Name: "old", Drawers: []*Drawer{{Tokens: []Token{{}}}}}
			t.Create(old)
			var changes cascade.Changes
			require.NoError(t, repository[Vault](t, cascade.Report(&changes)).Sync(t.Context(), nil, "name = ?", "old"))
			require.Len(t, changes, 2)
			for _, c := range changes {
				require.EqualValues(t, old.ID, c.Root["id"], "%v", c)
			}
		})
	})
}

func TestSecretsAreNotShown(t *testing.T) {
	trial.Run(t, vaults, func(t *trial.T) {
		t.Each([]trial.Way{{}, {Tracked: true}}, "in a report or a preview", func(t *trial.T) {
			live(t, []*Vault{newVault("a")}, func(s step, previewed, reported cascade.Changes) {
				for _, changes := range []cascade.Changes{previewed, reported} {
					encoded, err := json.Marshal(changes)
					require.NoError(t, err)
					require.NotContains(t, fmt.Sprintf("%v %#v %s", changes, changes, encoded), hush, s.name)
				}
				if s.name == "edit" {
					require.Contains(t, reported.String(), `pin "[redacted]" -> "[redacted]"`)
					t.Want("SELECT pin FROM vaults UNION ALL SELECT hash FROM tokens WHERE spare <> ''", hush+"6", hush+"7")
				}
			})
		})
		t.Case("in the key of a root", func(t *trial.T) {
			var changes cascade.Changes
			t.With(cascade.Report(&changes)).Create(&Guard{Badge: hush})
			require.Equal(t, map[string]any{"badge": "[redacted]"}, changes[0].Key)
			require.Equal(t, map[string]any{"badge": "[redacted]"}, changes[0].Root)
		})
		for name, c := range map[string]struct {
			value any
			want  error
		}{
			"a missing target":     {&Vault{Guards: []Guard{{Badge: hush + "x"}}}, cascade.ErrUnsavedReference},
			"copies that disagree": {&Drawer{Tokens: []Token{{ID: 9000, Value: hush + "x"}, {ID: 9000, Value: hush + "y"}}}, cascade.ErrInvalidValue},
			"one natural key":      {&Drawer{Tokens: []Token{{Value: hush, Hash: hush + "x"}, {Value: hush, Hash: hush + "y"}}}, cascade.ErrInvalidValue},
			"a key that is taken":  {&Guard{Badge: hush}, nil},
		} {
			t.Case("in the error for "+name, func(t *trial.T) {
				t.Seed(&Guard{Badge: hush})
				require.NotContains(t, t.With(cascade.VerifyTargets()).Refuses(c.want, trial.Create, c.value).Error(), hush)
			})
		}
		t.Case("in the error for a root that conditions exclude", func(t *trial.T) {
			t.Seed(&Guard{Badge: hush})
			err := t.Through(t.DB.Where("name = ?", "other")).Refuses(gorm.ErrRecordNotFound, trial.Save, &Guard{Badge: hush})
			require.NotContains(t, err.Error(), hush)
		})
	})
}

func TestSecretsOfARootThatOnlyPointsAtOrAssignsThem(t *testing.T) {
	type Pass struct {
		ID   uint
		Code string `gorm:"size:32;unique" cascade:"secret"`
	}
	type Entry struct {
		ID       uint
		PassCode string `gorm:"size:32"`
		Pass     *Pass  `gorm:"foreignKey:PassCode;references:Code"`
	}
	trial.Run(t, []any{&Pass{}, &Entry{}}, func(t *trial.T) {
		t.Seed(&Pass{ID: 1, Code: hush}, &Pass{ID: 2, Code: "other"})
		var changes cascade.Changes
		t.OK(t.Scoped(cascade.Report(&changes)).Create(&Entry{PassCode: hush}))
		require.Contains(t, changes.String(), `pass_code="[redacted]"`)

		err := t.Scoped(cascade.Report(&changes)).Model(&Pass{ID: 2}).Update("code", hush).Error
		require.Error(t, err)
		require.NotContains(t, err.Error(), hush)
	})
}
