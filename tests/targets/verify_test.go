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

// A Ticket points at agents in four ways, and no foreign key guards any.
type Ticket struct {
	ID         uint
	Title      string
	Version    int `cascade:"version"`
	AssigneeID *uint
	Assignee   *Agent
	Watchers   []Agent `gorm:"many2many:ticket_watchers"`
	Replies    []*Reply
	PayerMail  string `gorm:"size:32"`
	Payer      *Agent `gorm:"foreignKey:PayerMail;references:Mail"`
}

type Reply struct {
	ID       uint
	TicketID uint
	AuthorID uint
	Author   *Agent
	QuotedID *uint
	Quoted   *Reply
}

type Agent struct {
	ID        uint
	Tenant    string
	Mail      string `gorm:"size:32;uniqueIndex" cascade:"key"`
	DeletedAt gorm.DeletedAt
}

const (
	ours uint = 9001 + iota
	alsoOurs
	theirs
	retired
	missing
)

func mailOf(agent uint) string { return fmt.Sprint(agent, "@example.com") }

// verifying runs a test with VerifyTargets, as the tenant "us".
func verifying(t *testing.T, test func(*trial.T)) {
	trial.Run(t, []any{&Agent{}, &Ticket{}, &Reply{}}, func(t *trial.T) {
		require.NoError(t, t.DB.Use(trial.Tenants{}))
		test(t.Through(t.DB.WithContext(trial.AsTenant(t.Context(), "us"))).With(cascade.VerifyTargets()))
	}, trial.WithoutForeignKeys())
}

func hire(t *trial.T) {
	for agent, tenant := range map[uint]string{ours: "us", alsoOurs: "us", theirs: "them", retired: "us"} {
		t.Seed(&Agent{ID: agent, Tenant: tenant, Mail: mailOf(agent)})
	}
	t.OK(t.DB.Delete(&Agent{}, retired))
}

var pointers = []struct {
	name, place, query string
	point              func(t *Ticket, agent uint)
}{
	{"a belongs-to", "Ticket.Assignee", "SELECT assignee_id FROM tickets", func(t *Ticket, agent uint) { t.Assignee = &Agent{ID: agent} }},
	{"a foreign key field", "Ticket.Assignee", "SELECT assignee_id FROM tickets", func(t *Ticket, agent uint) { t.AssigneeID = &agent }},
	{"a link", "Ticket.Watchers[0]", "SELECT agent_id FROM ticket_watchers", func(t *Ticket, agent uint) { t.Watchers = []Agent{{ID: agent}} }},
	{"a child's field", "Ticket.Replies[0].Author", "SELECT author_id FROM replies", func(t *Ticket, agent uint) { t.Replies = []*Reply{{AuthorID: agent}} }},
	{"a reference to another column", "Ticket.Payer", "SELECT substr(payer_mail, 1, 4) FROM tickets", func(t *Ticket, agent uint) { t.PayerMail = mailOf(agent) }},
}

func TestVerifyTargetsJudgesNewReferences(t *testing.T) {
	verifying(t, func(t *trial.T) {
		for _, p := range pointers {
			for name, verb := range map[string]trial.Verb{"Create": trial.Create, "Save": trial.Save, "Updates": trial.Updates} {
				t.Each([]trial.Way{{Previewed: true}, {Appends: true, Tracked: true}}, p.name+" in "+name, func(t *trial.T) {
					hire(t)
					ticket := &Ticket{}
					if name != "Create" {
						t.Create(ticket)
					}
					for _, agent := range []uint{theirs, retired, missing} {
						p.point(ticket, agent)
						require.ErrorContains(t, t.Refuses(cascade.ErrUnsavedReference, verb, ticket), p.place)
						t.With(cascade.Preview(new(cascade.Changes))).Refuses(cascade.ErrUnsavedReference, verb, ticket)
					}
					p.point(ticket, ours)
					t.Do(verb, ticket)
					t.Want(p.query, fmt.Sprint(ours))
				})
			}
		}
		t.Each(trial.Direct, "what cannot be verified is refused", func(t *trial.T) {
			ticket := &Ticket{}
			t.Create(ticket)
			t.Fails(cascade.ErrInvalidValue, func(...cascade.Option) error {
				return t.Scoped().Model(&Ticket{}).Create(map[string]any{"assignee_id": theirs}).Error
			})
			t.Fails(cascade.ErrInvalidValue, func(...cascade.Option) error {
				return t.Scoped().Model(ticket).Update("assignee_id", gorm.Expr("1 + 1")).Error
			})
		})
		for name, update := range map[string]func(db *gorm.DB, agent uint) *gorm.DB{
			"Update":       func(db *gorm.DB, agent uint) *gorm.DB { return db.Update("assignee_id", agent) },
			"UpdateColumn": func(db *gorm.DB, agent uint) *gorm.DB { return db.UpdateColumn("AssigneeID", agent) },
			"a map": func(db *gorm.DB, agent uint) *gorm.DB {
				return db.Updates(map[string]any{"assignee_id": float64(agent)})
			},
			"a map's target": func(db *gorm.DB, agent uint) *gorm.DB {
				return db.Updates(map[string]any{"Assignee": &Agent{ID: agent}})
			},
			"a patch": func(db *gorm.DB, agent uint) *gorm.DB { return db.Updates(Ticket{AssigneeID: &agent}) },
		} {
			for by, model := range map[string]func(db *gorm.DB, key uint) *gorm.DB{
				"key":       func(db *gorm.DB, key uint) *gorm.DB { return db.Model(&Ticket{ID: key}) },
				"condition": func(db *gorm.DB, key uint) *gorm.DB { return db.Model(&Ticket{}).Where("id = ?", key) },
			} {
				if by == "condition" && name == "a map's target" {
					continue
				}
				t.Case(name+" by "+by, func(t *trial.T) {
					hire(t)
					ticket := &Ticket{}
					t.Create(ticket)
					t.Fails(cascade.ErrUnsavedReference, func(...cascade.Option) error { return update(model(t.Scoped(), ticket.ID), theirs).Error })
					t.OK(update(model(t.Scoped(), ticket.ID), ours))
					t.Want("SELECT assignee_id FROM tickets", fmt.Sprint(ours))
				})
			}
		}
		t.Each(trial.Both, "a stored child that is pointed elsewhere", func(t *trial.T) {
			hire(t)
			ticket := &Ticket{Replies: []*Reply{{AuthorID: ours}}}
			t.Create(ticket)
			ticket.Replies[0].AuthorID = theirs
			t.Refuses(cascade.ErrUnsavedReference, trial.Save, ticket)
			require.Equal(t, 1, ticket.Version)
		})
		t.Each(trial.Both, "a natural key finds no row of another tenant", func(t *trial.T) {
			hire(t)
			t.Refuses(cascade.ErrUnsavedReference, trial.Create, &Ticket{Assignee: &Agent{Mail: mailOf(theirs)}})
			t.Refuses(cascade.ErrUnsavedReference, trial.Create, &Ticket{Assignee: &Agent{Mail: mailOf(retired)}})
			t.Refuses(nil, trial.Create, &Ticket{Watchers: []Agent{{Mail: mailOf(theirs)}}})
		})
		t.Each(trial.Both, "a Set value names the tenant", func(t *trial.T) {
			hire(t)
			them := t.Through(t.DB.Set(trial.TenantSetting, "them"))
			them.Refuses(cascade.ErrUnsavedReference, trial.Create, &Ticket{Assignee: &Agent{ID: ours}})
			them.Create(&Ticket{Assignee: &Agent{ID: theirs}})
		})
		t.Each(trial.Both, "Unscoped does not make a deleted target live", func(t *trial.T) {
			hire(t)
			t.Through(t.DB.Unscoped()).Refuses(cascade.ErrUnsavedReference, trial.Create, &Ticket{Assignee: &Agent{ID: retired}})
		})
		t.Each(trial.Both, "InsertTargets does not let a hidden row through", func(t *trial.T) {
			hire(t)
			t = t.With(cascade.InsertTargets())
			for _, agent := range []uint{theirs, retired} {
				t.Refuses(nil, trial.Create, &Ticket{Assignee: &Agent{ID: agent, Mail: "new"}})
				t.Refuses(nil, trial.Create, &Ticket{Watchers: []Agent{{ID: agent, Mail: "new"}}})
			}
			t.Create(&Ticket{Assignee: &Agent{ID: missing, Tenant: "us", Mail: "new"}})
			t.Want("SELECT mail FROM tickets JOIN agents ON agents.id = assignee_id", "new")
		})
	})
}

func TestVerifyTargetsLetsTheRestBe(t *testing.T) {
	verifying(t, func(t *trial.T) {
		t.Each(trial.Both, "references that stay", func(t *trial.T) {
			hire(t)
			ticket := &Ticket{}
			for _, p := range pointers {
				p.point(ticket, ours)
			}
			t.Create(ticket)
			t.DB.SQL("UPDATE agents SET tenant = 'them'")
			ticket.Title = "edited"
			t.Settles(ticket)
			t.Want("SELECT title, assignee_id FROM tickets", fmt.Sprint("edited|", ours))
		})
		t.Each(trial.Both, "references that are absent or cleared", func(t *trial.T) {
			hire(t)
			agent := ours
			ticket := &Ticket{AssigneeID: &agent, Replies: []*Reply{{}}}
			t.Create(ticket)
			ticket.AssigneeID = nil
			require.Empty(t, t.Settles(ticket).On("agents"))
			t.Want("SELECT assignee_id FROM tickets", "NULL")
		})
		t.Each(trial.Both, "a reference that Omit leaves out", func(t *trial.T) {
			agent := missing
			t.Do(trial.Create.Omitting("AssigneeID"), &Ticket{AssigneeID: &agent})
			t.Want("SELECT assignee_id FROM tickets", "NULL")
		})
		t.Each(trial.Both, "but not a column that is written while its relation is left out", func(t *trial.T) {
			agent := missing
			t.Refuses(cascade.ErrUnsavedReference, trial.Create.Omitting("Assignee"), &Ticket{AssigneeID: &agent})
			t.Refuses(cascade.ErrUnsavedReference, trial.Create.Selecting("AssigneeID"), &Ticket{AssigneeID: &agent})
		})
		t.Each(trial.Both, "rows that the call inserts", func(t *trial.T) {
			first, key := &Reply{}, uint(9100)
			t.Create(&Ticket{Replies: []*Reply{first, {Quoted: first}}})
			t.Create(&Ticket{Replies: []*Reply{{ID: key}, {ID: key + 1, QuotedID: &key}}})
			t.Want("SELECT COUNT(*) FROM replies r JOIN replies q ON q.id = r.quoted_id", "2")
		})
		t.Each(trial.Direct, "one query asks for a table's keys", func(t *trial.T) {
			hire(t)
			var tickets []*Ticket
			for range 20 {
				tickets = append(tickets, &Ticket{Assignee: &Agent{ID: ours}, Watchers: []Agent{{ID: ours}, {ID: alsoOurs}}, Replies: []*Reply{{AuthorID: alsoOurs}}})
			}
			sent := t.Create(tickets).On("agents")
			require.Len(t, sent, 1, "%v", sent)
		})
		t.Steady(trial.Direct, "statements do not grow with targets", func(t *trial.T, rows int) testdb.Statements {
			agents, ticket := make([]Agent, rows), &Ticket{}
			for i := range agents {
				agents[i] = Agent{Tenant: "us", Mail: fmt.Sprint(i)}
			}
			t.Seed(agents)
			t.Create(ticket)
			for _, agent := range agents {
				ticket.Watchers, ticket.Replies = append(ticket.Watchers, agent), append(ticket.Replies, &Reply{AuthorID: agent.ID})
			}
			return t.Save(ticket)
		})
	})
}
