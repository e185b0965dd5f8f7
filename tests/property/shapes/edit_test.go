package shapes_test

import (
	"slices"

	"github.com/gorm-cascade/cascade"
)

// editSites edits the value at random, and the model as the rules say that saving it will.
func (s *saving) editSites() {
	if len(s.sites) > 1 && s.writes(rooms) && s.chance("move", 3) {
		s.moveRoom(s.sites[0], s.sites[1])
	}
	for _, site := range s.sites {
		s.mayEdit(&site.Base, true)
		if s.chance("the plan", 4) {
			site.Plan = &Plan{Base{ID: s.plan.ID, Amount: s.next()}}
		}
		if site.Lobby != nil && site.Lobby.Name != s.moved && s.chance("the lobby alone", 3) {
			s.mayEdit(&site.Lobby.Base, s.writes(rooms))
		} else {
			s.editRooms(site)
		}
		editList(s, badges, site.Name, &site.Badges, s.writes(badges), func(b Base) *Badge { return &Badge{Base: b} })
		if !s.sharesRegion(site.Name) {
			editList(s, notices, site.Region, &site.Notices, s.writes(notices), func(b Base) *Notice { return &Notice{Base: b} })
		}
		s.editAddress(site)
		s.editLabels(site)
	}
	for _, site := range s.sites {
		if s.writes(rooms) {
			s.order(s.rooms, site.Name, s.roomsOf(site.Name), namesOf(site.Rooms), s.appends || s.rules["rooms"].keepOrphans)
		}
	}
	if s.chance("trespass", 10) {
		s.trespass(s.sites[0])
	}
}

// writes reports whether the call writes a relation of Site.
func (s *saving) writes(rel relation) bool {
	return !s.rules[rel.table].outside && s.omitted != rel.field
}

func (s *saving) setAmount(b *Base, amount int64, written bool) {
	if b.Amount = amount; written {
		s.edit(b.Name, func(r *record) { r.amount = amount })
	}
}

func (s *saving) mayEdit(b *Base, written bool) {
	if s.chance("edit "+b.Name, 3) {
		s.setAmount(b, s.next(), written)
	}
}

// editList drops, edits, adds and shuffles children. Unless they are written, the model stays as it is.
func editList[T named](s *saving, rel relation, parent string, list *[]T, written bool, build func(Base) T) {
	var kept []T
	for _, child := range *list {
		if name := child.base().Name; name == s.moved || !s.chance("drop "+name, 6) {
			s.mayEdit(child.base(), written)
			kept = append(kept, child)
		} else if written && !s.appends {
			s.orphan(rel, name)
		}
	}
	if len(kept) > 1 && s.chance("trade amounts", 3) {
		first, last := kept[0].base(), kept[len(kept)-1].base()
		amount := first.Amount
		s.setAmount(first, last.Amount, written)
		s.setAmount(last, amount, written)
	}
	for s.chance("add to "+rel.table, 3) {
		b := s.unstored(rel.table, us)
		if written {
			b = s.newBase(rel.table, us, parent)
		}
		kept = append(kept, build(b))
	}
	*list = shuffle(s.dice, kept)
}

// shuffle never returns nil.
func shuffle[T any](d dice, list []T) []T {
	shuffled := []T{}
	for _, member := range list {
		shuffled = slices.Insert(shuffled, len(shuffled)-d.below("place", len(shuffled)+1), member)
	}
	return shuffled
}

func (s *saving) editRooms(site *Site) {
	editList(s, rooms, site.Name, &site.Rooms, s.writes(rooms), func(b Base) *Room { return &Room{Base: b, Place: b.Amount} })
	if lobby := site.Lobby; lobby != nil && lobby.Name != s.moved && !s.tracked && !slices.Contains(namesOf(site.Rooms), lobby.Name) {
		site.Lobby = nil // Without a snapshot, the row has to leave both.
	}
	for _, room := range site.Rooms {
		editList(s, desks, room.Name, &room.Desks, s.writes(rooms) && s.writes(desks), func(b Base) *Desk { return &Desk{Base: b} })
	}
}

func (s *saving) moveRoom(from, to *Site) {
	if len(from.Rooms) == 0 {
		return
	}
	room := from.Rooms[0]
	from.Rooms, to.Rooms, s.moved = from.Rooms[1:], append(to.Rooms, room), room.Name
	s.edit(room.Name, func(r *record) { r.parent = to.Name })
}

// order notes the order of a list that is saved, whole or in part.
func (s *saving) order(lists map[string][]string, site string, stored, listed []string, partial bool) {
	if lists[site] = listed; partial {
		lists[site] = arrange(stored, listed)
		s.unsettled = s.unsettled || !slices.Equal(lists[site], arrange(lists[site], listed))
	}
}

func (s *saving) editAddress(site *Site) {
	point := func(name string) { s.edit(site.Name, func(r *record) { r.address = name }) }
	switch stored := s.rows[site.Name].address; {
	case !s.chance("the address", 3):
	case site.Address == nil:
		site.Address = &Address{Base: s.newBase("addresses", us, "")}
		if point(site.Address.Name); !s.ownsAddress && !s.insertTargets {
			s.refuse(cascade.ErrUnsavedReference)
		}
	case s.chance("nil", 2):
		if site.Address = nil; s.tracked && !s.appends {
			s.remove(stored, false)
			point("")
		}
	default:
		s.setAmount(&site.Address.Base, s.next(), true)
		if s.chance("no key", 2) {
			site.Address.ID = 0
		}
	}
}

func (s *saving) editLabels(site *Site) {
	if !s.chance("the labels", 2) {
		return
	}
	var listed []*Label
	for _, label := range s.ourLabels {
		if s.chance("link "+label.Name, 2) {
			listed = append(listed, &Label{Base{ID: label.ID, Name: label.Name}})
		}
	}
	written := s.omitted != "Labels"
	if written && s.chance("a new label", 6) {
		if listed = append(listed, &Label{s.newBase("labels", us, "")}); !s.appends && !s.insertTargets {
			s.refuse(cascade.ErrUnsavedReference)
		}
	}
	if site.Labels = shuffle(s.dice, listed); written {
		s.order(s.labels, site.Name, s.labels[site.Name], namesOf(site.Labels), s.keepLinks || s.keepLabels)
	}
}

// trespass has a site name a row that is not its to name.
func (s *saving) trespass(site *Site) {
	switch way := s.below("how", 4); {
	case way == 0 && s.writes(rooms):
		site.Rooms = append(site.Rooms, &Room{Base: s.neighbour.Rooms[0].Base})
		s.refuse(cascade.ErrForeignChild)
	case way == 1 && s.writes(rooms):
		site.Rooms = append(site.Rooms, &Room{Base: s.stranger.Rooms[0].Base})
		s.refuse(errAny)
	case way == 2 && s.ownsAddress:
		site.Address = &Address{Base: s.neighbour.Address.Base}
		s.refuse(cascade.ErrForeignChild)
	case way == 3 && s.verifyTargets && s.omitted != "Labels":
		site.Labels = append(site.Labels, &Label{Base{ID: s.theirLabel.ID}})
		s.refuse(errAny)
	}
}
