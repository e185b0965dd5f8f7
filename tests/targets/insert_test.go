package targets_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

func inserting(t *testing.T, test func(*trial.T)) {
	withPeople(t, func(t *trial.T) { test(t.With(cascade.InsertTargets())) })
}

func newcomer(name string) *Person {
	return &Person{
		Name:     name,
		Employer: &Company{Name: name + " inc", Region: &Region{Code: name, Name: "north"}, Offices: []Office{{City: "Oslo"}}},
		Skills:   []*Skill{{Name: name + " go", Needs: []*Skill{{Name: name + " c"}}}},
		Pets:     []Pet{{Name: "rex", Clinic: Clinic{Name: name + " vet"}}},
	}
}

func TestNewTargetsAreInserted(t *testing.T) {
	requireNewcomer := func(t *trial.T, p *Person) {
		t.Helper()
		t.Want(employers, "ann|ann inc")
		t.Want("SELECT regions.name FROM companies JOIN regions ON code = region_code", "north")
		t.Want(offices, "ann inc|Oslo")
		t.Want(skills, "ann|ann go")
		t.Want(needs, "ann go|ann c")
		t.Want("SELECT clinics.name FROM pets JOIN clinics ON clinics.id = clinic_id", "ann vet")
		t.Want("SELECT id FROM companies", fmt.Sprint(p.Employer.ID))
		require.Equal(t, &p.Employer.ID, p.EmployerID)
		require.Equal(t, p.Pets[0].Clinic.ID, p.Pets[0].ClinicID)
		t.Unchanged(p)
	}
	inserting(t, func(t *trial.T) {
		for name, verb := range map[string]trial.Verb{"Create": trial.Create, "Save": trial.Save} {
			t.Each(trial.Both, "with a new root by "+name, func(t *trial.T) {
				p := newcomer("ann")
				t.Do(verb, p)
				require.Equal(t, []string{"before create", "after create"}, p.Employer.hooks)
				requireNewcomer(t, p)
			})
		}
		for name, verb := range map[string]trial.Verb{"Save": trial.Save, "Updates": trial.Updates} {
			t.Each(trial.Both, "for a stored root by "+name, func(t *trial.T) {
				p, added := &Person{Name: "ann"}, newcomer("ann")
				t.Create(p)
				p.Employer, p.Skills, p.Pets = added.Employer, added.Skills, added.Pets
				t.Do(verb, p)
				t.Want("SELECT version FROM people", "2")
				requireNewcomer(t, p)
			})
		}
		t.Each(trial.Both, "in place of a stored one, which stays", func(t *trial.T) {
			p := &Person{Name: "ann", Employer: &Company{Name: "old"}}
			t.Create(p)
			p.Employer = &Company{Name: "new"}
			t.Settles(p)
			t.Want(employers, "ann|new")
			t.Want("SELECT name FROM companies WHERE deleted_at IS NULL", "old", "new")
		})
		t.Each(trial.Both, "with a key that has no row", func(t *trial.T) {
			t.Create(&Person{Employer: &Company{ID: 9000, Name: "acme"}, Skills: []*Skill{{ID: 9001, Name: "go"}}})
			t.Want("SELECT id, name FROM companies UNION ALL SELECT id, name FROM skills", "9000|acme", "9001|go")
		})
		t.Each(trial.Both, "once, by pointer, key or natural key", func(t *trial.T) {
			acme := &Company{Name: "acme", Region: &Region{Code: "n"}}
			other := &Company{Name: "other", Region: &Region{Code: "n"}}
			people := []*Person{
				{Name: "ann", Employer: acme, Skills: []*Skill{{Name: "go"}}},
				{Name: "bob", Employer: acme, Skills: []*Skill{{Name: "sql", Needs: []*Skill{{Name: "go"}}}}},
				{Name: "cy", Employer: other, Skills: []*Skill{{Name: "go"}}},
			}
			t.Create(people)
			t.Want("SELECT name FROM companies UNION ALL SELECT code FROM regions UNION ALL SELECT name FROM skills", "acme", "other", "n", "go", "sql")
			t.Want(employers, "ann|acme", "bob|acme", "cy|other")
			t.Want(needs, "sql|go")
			require.Equal(t, people[0].Skills[0].ID, people[2].Skills[0].ID)
			require.Len(t, acme.hooks, 2)
		})
		t.Each(trial.Both, "to any depth", func(t *trial.T) {
			var p *Person
			want := []string{"0|NULL"}
			for i := range 12 {
				if p = (&Person{Name: fmt.Sprint(i), Mentor: p}); i > 0 {
					want = append(want, fmt.Sprint(i, "|", i-1))
				}
			}
			t.Create(p)
			t.Want(mentors, want...)
			t.Want("SELECT DISTINCT version FROM people", "1")
		})
		t.Case("but not past MaxDepth", func(t *trial.T) {
			var p *Person
			for range 12 {
				p = &Person{Mentor: p}
			}
			t.Through(t.DB.Open(testdb.WithConfig(cascade.Config{MaxDepth: 5})).DB).Refuses(cascade.ErrTooDeep, trial.Create, p)
		})
		t.Each(trial.Both, "a target that is a root is that one row", func(t *trial.T) {
			bob := &Person{Name: "bob"}
			ann := &Person{Name: "ann", Mentor: bob, Friends: []*Person{bob}}
			result := t.Scoped().Create([]*Person{ann, bob})
			t.OK(result)
			require.EqualValues(t, 2, result.RowsAffected)
			t.Want(mentors, "ann|bob", "bob|NULL")
			t.Want(friends, "ann|bob")
		})
		t.Each(trial.Both, "RowsAffected counts no target", func(t *trial.T) {
			require.EqualValues(t, 1, t.Scoped().Create(&Person{Mentor: &Person{}, Friends: []*Person{{}, {}}}).RowsAffected)
			require.Equal(t, 4, t.DB.Count("people"))
		})
		t.Each(trial.Both, "a nil element is refused", func(t *trial.T) {
			p := &Person{Mentor: &Person{Skills: []*Skill{nil}}}
			require.ErrorContains(t, t.Refuses(cascade.ErrInvalidValue, trial.Create, p), "Person.Mentor.Skills[0]")
		})
		t.Each(trial.Both, "a new target does not take another's child", func(t *trial.T) {
			other := &Company{Offices: []Office{{City: "Oslo"}}}
			t.Seed(other)
			t.Refuses(cascade.ErrForeignChild, trial.Create, &Person{Employer: &Company{Offices: other.Offices}})
		})
	})
}

func TestNewTargetsInACycle(t *testing.T) {
	inserting(t, func(t *trial.T) {
		t.Each(trial.Both, "through two tables", func(t *trial.T) {
			ann := &Person{Name: "ann"}
			ann.Employer = &Company{Name: "acme", Founder: ann}
			t.Create(ann)
			t.Want(employers+" WHERE founder_id = people.id AND version = 1", "ann|acme")
			require.Equal(t, []string{"before create", "after create"}, ann.Employer.hooks)
			t.Unchanged(ann)
		})
		t.Each(trial.Both, "that the root is not part of", func(t *trial.T) {
			bob, cy := &Person{Name: "bob"}, &Person{Name: "cy"}
			bob.Mentor, cy.Mentor = cy, bob
			ann := &Person{Name: "ann", Mentor: bob}
			t.Settles(ann)
			t.Want(mentors, "ann|bob", "bob|cy", "cy|bob")
		})
		t.Each(trial.Both, "of one row", func(t *trial.T) {
			bob := &Person{Name: "bob"}
			bob.Mentor = bob
			t.Settles(&Person{Name: "ann", Mentor: bob})
			t.Want(mentors, "ann|bob", "bob|bob")
		})
		t.Each(trial.Both, "of links", func(t *trial.T) {
			ann, bob, cy := &Person{Name: "ann"}, &Person{Name: "bob"}, &Person{Name: "cy"}
			ann.Friends, bob.Friends, cy.Friends = []*Person{bob}, []*Person{ann, cy}, []*Person{ann}
			t.Settles(ann)
			t.Want(friends, "ann|bob", "bob|ann", "bob|cy", "cy|ann")
			require.Equal(t, 3, t.DB.Count("people"))
		})
		t.Each(trial.Both, "whose keys are given", func(t *trial.T) {
			ann := &Person{ID: 9000, Name: "ann"}
			ann.Employer = &Company{ID: 9001, Name: "acme", Founder: ann}
			t.Settles(ann)
			t.Want("SELECT employer_id FROM people UNION ALL SELECT founder_id FROM companies", "9001", "9000")
		})
		t.Each(trial.Both, "back to a stored root", func(t *trial.T) {
			ann := &Person{Name: "ann"}
			t.Create(ann)
			ann.Employer = &Company{Name: "acme", Founder: ann}
			t.Settles(ann)
			t.Want(employers+" WHERE founder_id = people.id AND version = 2", "ann|acme")
		})
	})
}

func TestStoredTargetsUnderInsertTargets(t *testing.T) {
	employed := func(t *trial.T) *Person {
		p := newcomer("ann")
		t.Create(p)
		return p
	}
	fullSave := func(db *gorm.DB, value any) *gorm.DB {
		return db.Session(&gorm.Session{FullSaveAssociations: true}).Save(value)
	}
	inserting(t, func(t *trial.T) {
		t.Each(trial.Both, "are not updated", func(t *trial.T) {
			p := employed(t)
			p.Employer.Name, p.Employer.Region.Name, p.Skills[0].Level, p.Pets[0].Clinic.Name = "x", "x", 9, "x"
			t.Unchanged(p)
			require.Len(t, p.Employer.hooks, 2)
		})
		t.Each(trial.Both, "lose no row", func(t *trial.T) {
			p := employed(t)
			p.Employer.Offices, p.Employer.Region = []Office{}, nil
			t.Unchanged(p)
		})
		t.Each(trial.Both, "are linked by a key or a natural key alone", func(t *trial.T) {
			p := employed(t)
			stored := t.DB.Dump("companies", "skills", "regions", "offices", "skill_needs")
			t.Create(&Person{Name: "bob", Employer: &Company{ID: p.Employer.ID}, Skills: []*Skill{{Name: "ann go"}}})
			t.Want(employers, "ann|ann inc", "bob|ann inc")
			t.Want(skills, "ann|ann go", "bob|ann go")
			require.Equal(t, stored, t.DB.Dump("companies", "skills", "regions", "offices", "skill_needs"))
		})
		t.Each(trial.Both, "get the new rows that hang on them", func(t *trial.T) {
			p := employed(t)
			p.Employer.Offices = []Office{{City: "Rome"}}
			p.Skills[0].Needs = append(p.Skills[0].Needs, &Skill{Name: "math"})
			t.Settles(p)
			t.Want(offices, "ann inc|Oslo", "ann inc|Rome")
			t.Want(needs, "ann go|ann c", "ann go|math")
		})
		t.Each(trial.Both, "are updated under FullSaveAssociations", func(t *trial.T) {
			p := employed(t)
			p.Employer.Name, p.Employer.Offices[0].City, p.Skills[0].Level = "acme", "Rome", 9
			t.Do(fullSave, p)
			t.Want(offices, "acme|Rome")
			t.Want("SELECT name FROM skills WHERE level = 9", "ann go")
			require.Empty(t, t.Do(fullSave, p).Writes().String())
		})
		t.Each(trial.Both, "are updated in the columns that Select names", func(t *trial.T) {
			p := employed(t)
			p.Name, p.Employer.Name, p.Skills[0].Level, p.Skills[0].Name = "x", "acme", 9, "x"
			t.Do(trial.Save.Selecting("Employer.Name", "Skills.Level"), p)
			t.Want(employers, "ann|acme")
			t.Want("SELECT name FROM skills WHERE level = 9", "ann go")
		})
		t.Each(trial.Both, "are not revived", func(t *trial.T) {
			gone := &Company{Name: "gone"}
			t.Seed(gone)
			t.OK(t.DB.Delete(gone))
			t.Create(&Person{Name: "ann", Employer: &Company{ID: gone.ID, Name: "back"}})
			t.Want("SELECT name FROM companies WHERE deleted_at IS NOT NULL", "gone")
		})
		t.Each(trial.Both, "outlast the root", func(t *trial.T) {
			p := employed(t)
			tables := []string{"companies", "offices", "regions", "skills", "skill_needs", "clinics"}
			stored := t.DB.Dump(tables...)
			for _, verb := range []trial.Verb{trial.Delete, trial.Restore, trial.Purge} {
				t.Do(verb, p)
				require.Equal(t, stored, t.DB.Dump(tables...))
			}
			t.Want("SELECT id FROM people")
		})
	})
}

func TestInsertTargetsObeysTheCall(t *testing.T) {
	inserting(t, func(t *trial.T) {
		t.Each(trial.Both, "Omit of a target's columns only links", func(t *trial.T) {
			stored := &Skill{Name: "go"}
			t.Seed(stored)
			linkOnly := trial.Create.Omitting("Skills.*")
			t.Refuses(cascade.ErrUnsavedReference, linkOnly, &Person{Skills: []*Skill{{Name: "new"}}})
			t.Do(linkOnly, &Person{Name: "ann", Skills: []*Skill{{ID: stored.ID, Needs: []*Skill{{Name: "c"}}}}})
			t.Want(skills, "ann|go")
			t.Want("SELECT name FROM skills", "go")
		})
		t.Each(trial.Both, "Omit of a relation", func(t *trial.T) {
			t.Do(trial.Create.Omitting("Skills", "Employer.Offices", "Employer.Region"), newcomer("ann"))
			t.Want(employers, "ann|ann inc")
			t.Want("SELECT name FROM skills UNION ALL SELECT city FROM offices UNION ALL SELECT name FROM regions")
		})
		t.Each(trial.Both, "conditions that exclude the root", func(t *trial.T) {
			p := &Person{Name: "ann"}
			t.Create(p)
			p.Employer = &Company{}
			t.Refuses(gorm.ErrRecordNotFound, func(db *gorm.DB, p any) *gorm.DB { return db.Where("name = ?", "bob").Save(p) }, p)
		})
		t.Each(trial.Both, "a stale version", func(t *trial.T) {
			p := &Person{Name: "ann"}
			t.Create(p)
			t.DB.SQL("UPDATE people SET version = 5")
			p.Employer = &Company{}
			t.Refuses(cascade.ErrConflict, trial.Save, p)
			require.Zero(t, p.Employer.ID)
		})
		t.Each(trial.Both, "a failure takes the targets and their keys back", func(t *trial.T) {
			p := newcomer("ann")
			p.Pets[0].Name = unwelcome
			t.Refuses(errUnwelcome, trial.Create, p)
			require.Equal(t, make([]uint, 5), []uint{p.Employer.ID, p.Employer.Offices[0].CompanyID, p.Skills[0].ID, p.Skills[0].Needs[0].ID, p.Pets[0].ClinicID})
			require.Nil(t, p.EmployerID)

			p.Pets[0].Name = "rex"
			t.Create(p)
			t.Want(offices, "ann inc|Oslo")
		})
		t.Each(trial.Tracked, "the caller's rollback", func(t *trial.T) {
			p := &Person{Name: "ann"}
			t.Create(p)
			p.Employer, p.Skills = &Company{Name: "acme", Offices: []Office{{City: "Oslo"}}}, []*Skill{{Name: "go"}}
			t.RolledBack(func(t *trial.T) { t.Save(p) })
			t.Settles(p)
			t.Want(employers, "ann|acme")
			t.Want(offices, "acme|Oslo")
			t.Want(skills, "ann|go")
		})
		t.Case("a report gives each target's place", func(t *trial.T) {
			var changes cascade.Changes
			t.With(cascade.Report(&changes)).Create(newcomer("ann"))
			var places []string
			for _, c := range changes {
				places = append(places, c.Table+" "+c.Path)
			}
			require.Subset(t, places, []string{
				"companies Person.Employer", "regions Person.Employer.Region", "offices Person.Employer.Offices[0]",
				"skills Person.Skills[0]", "skills Person.Skills[0].Needs[0]", "clinics Person.Pets[0].Clinic",
			})
		})
		t.Steady(trial.Direct, "statements do not grow with new targets", func(t *trial.T, rows int) testdb.Statements {
			var people []*Person
			for i := range rows {
				p := newcomer(fmt.Sprint(i))
				p.Employer.Founder, people = p, append(people, p)
			}
			return t.Create(people)
		})
		t.Steady(trial.Direct, "statements do not grow with stored targets", func(t *trial.T, rows int) testdb.Statements {
			var people []*Person
			for i := range rows {
				people = append(people, newcomer(fmt.Sprint(i)))
			}
			t.Create(people)
			for _, p := range people {
				p.Employer.Offices = append(p.Employer.Offices, Office{City: "Rome"})
			}
			return t.Save(people)
		})
	})
}
