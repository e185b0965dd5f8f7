package models_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Teams and members share one join table, which each test gives its own model.
type (
	Team struct {
		ID      int
		Members []Member `gorm:"many2many:memberships"`
	}
	Member struct {
		ID        int
		DeletedAt gorm.DeletedAt
		Teams     []Team `gorm:"many2many:memberships"`
	}
)

// withTeams runs test on a stored team that has all of the stored members.
func withTeams(t *testing.T, join any, test func(t *testing.T, v variant, team *Team)) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		setUp := func(db *testdb.DB) {
			require.NoError(t, db.SetupJoinTable(&Team{}, "Members", join))
			require.NoError(t, db.SetupJoinTable(&Member{}, "Teams", join))
		}
		setUp(db)
		db.Migrate(&Team{}, &Member{})
		eachVariant(t, db, []string{"memberships", "members", "teams"}, func(t *testing.T, v variant) {
			setUp(v.DB)
			team := &Team{Members: make([]Member, v.rows)}
			must(t, v.enable().Create(team))
			test(t, v, team)
		})
	})
}

// A joinModel is a kind of join table, all with a role that defaults to "guest".
type joinModel struct {
	model any
	soft  bool
}

func TestJoinModels(t *testing.T) {
	type Pair struct {
		TeamID   int `gorm:"primaryKey"`
		MemberID int `gorm:"primaryKey"`
	}
	type Extras struct {
		Role      string `gorm:"size:16;default:guest"`
		CreatedAt time.Time
	}
	{
		type Membership struct {
			Pair
			Extras
		}
		t.Run("extra columns", joinModel{model: &Membership{}}.test)
	}
	{
		type Membership struct {
			ID, TeamID, MemberID int
			Extras
		}
		t.Run("own id", joinModel{model: &Membership{}}.test)
	}
	{
		type Membership struct {
			HookedKey
			TeamID, MemberID int
			Extras
		}
		t.Run("id from a hook", joinModel{model: &Membership{}}.test)
	}
	{
		type Membership struct {
			TeamID, MemberID int
			Extras
		}
		t.Run("no key", joinModel{model: &Membership{}}.test)
	}
	{
		type Membership struct {
			Pair
			Extras
			DeletedAt gorm.DeletedAt
		}
		t.Run("soft delete", joinModel{model: &Membership{}, soft: true}.test)
	}
	{
		type Membership struct {
			gorm.Model
			TeamID, MemberID int
			Role             string `gorm:"size:16;default:guest"`
		}
		t.Run("own id and soft delete", joinModel{model: &Membership{}, soft: true}.test)
	}
}

func (j joinModel) test(t *testing.T) {
	withTeams(t, j.model, func(t *testing.T, v variant, team *Team) {
		roles := "SELECT role, COUNT(*) FROM memberships WHERE created_at IS NOT NULL"
		if j.soft {
			roles += " AND deleted_at IS NULL"
		}
		roles += " GROUP BY role ORDER BY role"
		members := team.Members
		requireRows(t, v.DB, roles, fmt.Sprint("guest|", v.rows))
		v.SQL("UPDATE memberships SET role = 'owner'")
		v.requireUnchanged(team)

		newcomers := make([]Member, v.rows)
		must(t, v.Create(newcomers))
		team.Members = slices.Concat(members, newcomers, newcomers[:1])
		assert.Equal(t, v.rows, v.save(team).RowsWritten())
		requireRows(t, v.DB, roles, fmt.Sprint("guest|", v.rows), fmt.Sprint("owner|", v.rows))

		team.Members = members
		assert.Equal(t, v.rows, v.save(team).RowsWritten())
		requireRows(t, v.DB, roles, fmt.Sprint("owner|", v.rows))
		var loaded Team
		must(t, v.aggregate().First(&loaded))
		assert.Equal(t, members, loaded.Members)
		v.requireUnchanged(&loaded)

		loaded.Members = slices.Concat(newcomers, members)
		assert.Equal(t, v.rows, v.save(&loaded).RowsWritten())
		requireRows(t, v.DB, roles, fmt.Sprint("guest|", v.rows), fmt.Sprint("owner|", v.rows))
		assert.Equal(t, 2*v.rows, v.Count("memberships"), "one row for each pair")

		must(t, v.aggregate().Delete(&loaded))
		assert.Zero(t, v.Count("memberships"))
		assert.Equal(t, 2*v.rows, v.Count("members"))
	})
}

// Membership gets its role from a hook, and logs it when it is deleted.
type Membership struct {
	TeamID   int `gorm:"primaryKey"`
	MemberID int `gorm:"primaryKey"`
	Role     string
}

func (m *Membership) BeforeCreate(tx *gorm.DB) error {
	m.Role = fmt.Sprint(m.TeamID, " has ", m.MemberID)
	return nil
}

func (m *Membership) AfterDelete(tx *gorm.DB) error {
	if log, ok := tx.Statement.Context.Value(deletedRoles{}).(*[]string); ok {
		*log = append(*log, m.Role)
	}
	return nil
}

type deletedRoles struct{}

const memberships = "SELECT role FROM memberships ORDER BY team_id, member_id"

func rolesIn(teams ...*Team) (roles []string) {
	for _, team := range teams {
		for _, member := range team.Members {
			roles = append(roles, fmt.Sprint(team.ID, " has ", member.ID))
		}
	}
	return roles
}

func TestJoinModelRunsItsHooks(t *testing.T) {
	withTeams(t, &Membership{}, func(t *testing.T, v variant, team *Team) {
		roles := rolesIn(team)
		requireRows(t, v.DB, memberships, roles...)

		var deleted []string
		ctx := context.WithValue(t.Context(), deletedRoles{}, &deleted)
		team.Members = team.Members[1:]
		must(t, v.aggregate().WithContext(ctx).Save(team))
		assert.Equal(t, roles[:1], deleted)

		must(t, v.aggregate().WithContext(ctx).Delete(team))
		assert.ElementsMatch(t, roles, deleted)
	})
}

func TestLinkToASoftDeletedTargetIsLeftAlone(t *testing.T) {
	withTeams(t, &Membership{}, func(t *testing.T, v variant, team *Team) {
		roles := rolesIn(team)
		must(t, v.Delete(&team.Members[0]))
		var loaded Team
		must(t, v.aggregate().First(&loaded))
		require.Len(t, loaded.Members, v.rows-1)
		v.requireUnchanged(&loaded)

		loaded.Members = []Member{}
		v.save(&loaded)
		requireRows(t, v.DB, memberships, roles[0])
	})
}

func TestJoinTableUsedFromBothSides(t *testing.T) {
	withTeams(t, &Membership{}, func(t *testing.T, v variant, team *Team) {
		other := &Team{}
		v.save(other)
		var members []Member
		must(t, v.aggregate().Order("id").Find(&members))
		for i := range members {
			require.Equal(t, []Team{{ID: team.ID}}, members[i].Teams)
			// The target's own list is outside the boundary, and says otherwise.
			members[i].Teams = []Team{{ID: other.ID, Members: []Member{}}}
		}

		assert.Equal(t, 2*v.rows, v.save(&members).RowsWritten())

		must(t, v.aggregate().First(team))
		must(t, v.aggregate().First(other))
		assert.Empty(t, team.Members)
		assert.Len(t, other.Members, v.rows)
		requireRows(t, v.DB, memberships, rolesIn(other)...)

		must(t, v.aggregate().Unscoped().Delete(&members))
		assert.Zero(t, v.Count("memberships"))
		assert.Equal(t, 2, v.Count("teams"))
	})
}

func TestBothSidesOfASelfJoinInOneSave(t *testing.T) {
	type User struct {
		ID        int
		Follows   []*User `gorm:"many2many:follows;joinForeignKey:FromID;joinReferences:ToID"`
		Followers []*User `gorm:"many2many:follows;joinForeignKey:ToID;joinReferences:FromID"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&User{})
		eachVariant(t, db, []string{"follows", "users"}, func(t *testing.T, v variant) {
			star := &User{}
			star.Followers = listOf(v.rows, func(int) *User { return &User{Follows: []*User{star}} })
			users := append([]*User{star}, star.Followers...)
			v.save(users)
			requireRows(t, v.DB, "SELECT to_id, COUNT(*) FROM follows GROUP BY to_id", fmt.Sprint(star.ID, "|", v.rows))
			v.requireUnchanged(users)

			star.Followers[0].Follows, star.Followers = []*User{}, star.Followers[1:]
			assert.Equal(t, 1, v.save(users).RowsWritten())
			assert.Equal(t, v.rows-1, v.Count("follows"))

			must(t, v.aggregate().Delete(star))
			assert.Zero(t, v.Count("follows"))
		})
	})
}
