package shapes_test

import (
	"fmt"
	"slices"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// A saving is a save or a sync, while its value is being edited.
type saving struct {
	*machine
	sites []*Site

	appends, tracked                        bool
	insertTargets, keepLinks, verifyTargets bool
	omitted                                 string // a relation of Site
	moved                                   string // the room that changes its site
	// unsettled says that new rows are stored in another order than they are listed in.
	unsettled bool
}

func (m *machine) saving(names []string, syncs bool) call {
	s := &saving{
		machine: m, appends: !syncs && m.chance("Enable", 3), tracked: m.chance("tracked", 2),
		insertTargets: m.chance("InsertTargets", 3), keepLinks: m.chance("KeepLinks", 4), verifyTargets: m.chance("VerifyTargets", 3),
	}
	if !syncs {
		s.omitted = oneOf(m.dice, "omitted", "", "", "", "", "", "", "Rooms", "Badges", "Notices", "Labels")
	}
	options := s.options()
	var gone []string
	for _, name := range names {
		if m.chance("left out", 4) {
			gone = append(gone, name)
		} else {
			s.sites = append(s.sites, s.load(name, options))
		}
	}
	stored := len(s.sites)
	if stored == 0 || m.chance("new site", 5) {
		s.sites = append(s.sites, m.newSite(us, fmt.Sprint("region", m.next())))
	}
	s.editSites()
	m.Logf("%+v", *s)

	var do func(*gorm.DB, ...cascade.Option) error
	if syncs {
		for _, name := range gone {
			m.remove(name, false)
		}
		do = s.sync(options)
	} else {
		do = s.save(options, stored == len(s.sites))
	}
	return call{do: do, after: func() {
		if !s.unsettled {
			sent := m.db.Record(func() { require.NoError(m, do(m.db.DB)) })
			require.Empty(m, sent.Writes().String(), "the same value was written again")
		}
	}}
}

func (s *saving) options() (options []cascade.Option) {
	add := func(wanted bool, option cascade.Option) {
		if wanted {
			options = append(options, option)
		}
	}
	add(s.tracked, cascade.Track(cascade.NewTracker()))
	add(s.insertTargets, cascade.InsertTargets())
	add(s.keepLinks, cascade.KeepLinks())
	add(s.verifyTargets, cascade.VerifyTargets())
	return options
}

// load queries a site, and checks its lists against the model.
func (s *saving) load(name string, options []cascade.Option) *Site {
	var site Site
	require.NoError(s, s.db.Scopes(cascade.Aggregate(options...)).First(&site, "name = ?", name).Error)
	check := func(rel relation, loaded []string) {
		if s.rules[rel.table].outside {
			require.Empty(s, loaded, "a relation outside the boundary was loaded")
		} else {
			require.ElementsMatch(s, s.live(s.children(rel, name)), loaded)
		}
	}
	check(rooms, namesOf(site.Rooms))
	check(badges, namesOf(site.Badges))
	check(notices, namesOf(site.Notices))
	if s.orderedRooms {
		require.Equal(s, listLines(name, s.roomsOf(name), true), listLines(name, namesOf(site.Rooms), true))
	}
	require.Equal(s, listLines(name, s.labels[name], s.orderedLabels), listLines(name, namesOf(site.Labels), s.orderedLabels))
	require.Equal(s, s.ownsAddress && s.rows[name].address != "", site.Address != nil)
	return &site
}

func (s *saving) sync(options []cascade.Option) func(*gorm.DB, ...cascade.Option) error {
	for _, site := range s.sites {
		if !s.tracked && s.chance("by natural key", 2) {
			site.ID = 0
		}
	}
	inScope := s.chance("conditions in a scope", 2)
	return func(db *gorm.DB, more ...cascade.Option) error {
		repository := cascade.NewRepository[Site](db, slices.Concat(options, more)...)
		if inScope {
			ours := func(db *gorm.DB) *gorm.DB { return db.Not("name", s.neighbour.Name) }
			return repository.Scopes(ours).Sync(db.Statement.Context, s.sites)
		}
		return repository.Sync(db.Statement.Context, s.sites, "name <> ?", s.neighbour.Name)
	}
}

func (s *saving) save(options []cascade.Option, allStored bool) func(*gorm.DB, ...cascade.Option) error {
	spellings := []string{"slice", "clause", "guarded", "session"}
	if !s.appends {
		spellings = append(spellings, "repository")
	}
	if len(s.sites) == 1 {
		spellings = append(spellings, "struct")
		if allStored {
			spellings = append(spellings, "Updates", "Select")
		}
	}
	spelling := oneOf(s.dice, "spelling", spellings...)
	omitted := []string{fmt.Sprintf(oneOf(s.dice, "name", "%s", "sites.%s", "`%s`"), s.omitted)}
	if s.omitted == "Rooms" {
		omitted = append(omitted, "Lobby")
	}
	s.Logf("spelt as %s", spelling)

	return func(db *gorm.DB, more ...cascade.Option) error {
		all := slices.Concat(options, more)
		scope := cascade.Aggregate(all...)
		if s.appends {
			scope = cascade.Enable(all...)
		}
		if s.omitted != "" {
			db = db.Omit(omitted...)
		}
		switch spelling {
		case "struct":
			return db.Scopes(scope).Save(s.sites[0]).Error
		case "Updates":
			return db.Scopes(scope).Updates(s.sites[0]).Error
		case "Select":
			return db.Scopes(scope).Model(s.sites[0]).Select("*").Updates(s.sites[0]).Error
		case "clause":
			return db.Scopes(cascade.Disable()).Scopes(func(db *gorm.DB) *gorm.DB { return db.Clauses(scope) }).Save(s.sites).Error
		case "guarded":
			return db.Scopes(scope).Where("name <> ?", s.neighbour.Name).Save(&s.sites).Error
		case "session":
			return db.Scopes(scope).Session(&gorm.Session{SkipDefaultTransaction: true, SkipHooks: true}).Save(&s.sites).Error
		case "repository":
			return cascade.NewRepository[Site](db, all...).Save(db.Statement.Context, s.sites...)
		default:
			return db.Scopes(scope).Save(&s.sites).Error
		}
	}
}

func namesOf[T named](list []T) (names []string) {
	for _, member := range list {
		names = append(names, member.base().Name)
	}
	return names
}
