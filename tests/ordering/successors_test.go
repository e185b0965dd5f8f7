package ordering_test

import (
	"testing"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// comparing has the ways in which a list leaves rows out.
var comparing = []trial.Way{{}, {Tracked: true}}

func TestAParentIsReplacedByOneWithItsReferencedValue(t *testing.T) {
	type Book struct {
		ID        uint
		ShelfCode *string `gorm:"size:8"`
		Title     string
	}
	type Shelf struct {
		ID     uint
		RoomID uint
		Code   string `gorm:"size:8;not null;unique"`
		Wood   string
		Books  []Book `gorm:"foreignKey:ShelfCode;references:Code"`
	}
	type Room struct {
		ID      uint
		Shelves []Shelf
	}
	trial.Run(t, []any{&Room{}, &Shelf{}, &Book{}}, func(t *trial.T) {
		const query = "SELECT wood, title FROM shelves JOIN books ON shelf_code = code"
		stored := func(t *trial.T) *Room {
			room := &Room{Shelves: []Shelf{{Code: "a", Wood: "pine", Books: []Book{{Title: "x"}, {Title: "y"}}}}}
			t.Create(room)
			return room
		}
		t.Each(trial.Aggregate, "with new children", func(t *trial.T) {
			room := stored(t)
			room.Shelves = []Shelf{{Code: "a", Wood: "oak", Books: []Book{{Title: "z"}}}}
			t.Settles(room)
			t.Want(query, "oak|z")
		})
		t.Each(trial.Aggregate, "with one of its children", func(t *trial.T) {
			room := stored(t)
			room.Shelves = []Shelf{{Code: "a", Wood: "oak", Books: room.Shelves[0].Books[:1]}}
			t.Settles(room)
			t.Want(query, "oak|x")
			t.Want("SELECT title FROM books", "x")
		})
	})
}

// The child can neither be without a parent nor wait for the new one, and must not go with the old.
func TestAChildIsNotLostWithTheParentThatASuccessorReplaces(t *testing.T) {
	type Book struct {
		ID        uint
		ShelfCode string `gorm:"size:8;not null"`
	}
	type Shelf struct {
		ID     uint
		RoomID uint
		Code   string `gorm:"size:8;not null;unique"`
		Books  []Book `gorm:"foreignKey:ShelfCode;references:Code;constraint:OnDelete:CASCADE"`
	}
	type Room struct {
		ID      uint
		Shelves []Shelf
	}
	trial.Run(t, []any{&Room{}, &Shelf{}, &Book{}}, func(t *trial.T) {
		t.Each([]trial.Way{{}, {Tracked: true}}, "refused", func(t *trial.T) {
			room := &Room{Shelves: []Shelf{{Code: "a", Books: []Book{{}}}}}
			t.Create(room)
			room.Shelves = []Shelf{{Code: "a", Books: room.Shelves[0].Books}}
			t.Refuses(nil, trial.Save, room)
		})
		t.Each(comparing, "refused for a stored successor", func(t *trial.T) {
			room := &Room{Shelves: []Shelf{{Code: "b"}, {Code: "a", Books: []Book{{}}}}}
			t.Create(room)
			room.Shelves[0].Code, room.Shelves[0].Books, room.Shelves = "a", room.Shelves[1].Books, room.Shelves[:1]
			t.Refuses(nil, trial.Save, room)
		})
	})
}

func TestAChildFollowsAStoredParentThatTakesItsFormerParentsValue(t *testing.T) {
	type Book struct {
		ID        uint
		ShelfCode *string `gorm:"size:8"`
	}
	type Shelf struct {
		ID, RoomID uint
		Code       string `gorm:"size:8;not null;unique"`
		Books      []Book `gorm:"foreignKey:ShelfCode;references:Code;constraint:OnDelete:CASCADE"`
	}
	type Room struct {
		ID      uint
		Shelves []Shelf
	}
	trial.Run(t, []any{&Room{}, &Shelf{}, &Book{}}, func(t *trial.T) {
		t.Each(comparing, "renamed", func(t *trial.T) {
			room := &Room{Shelves: []Shelf{{Code: "a", Books: []Book{{}}}, {Code: "b", Books: []Book{}}}}
			t.Create(room)
			room.Shelves[1].Code, room.Shelves[1].Books = "a", room.Shelves[0].Books
			room.Shelves = room.Shelves[1:]
			t.Save(room)
			t.Want("SELECT shelf_code FROM books", "a")
		})
	})
}

func TestARowThatPointsAtASuccessorIsNotLostWithItsPredecessor(t *testing.T) {
	type Shelf struct {
		ID, RoomID uint
		Code       string `gorm:"size:8;not null;unique"`
	}
	type Lamp struct {
		ID, RoomID uint
		OnCode     *string `gorm:"size:8"`
		On         *Shelf  `gorm:"foreignKey:OnCode;references:Code;constraint:OnDelete:CASCADE"`
	}
	type Room struct {
		ID      uint
		Shelves []*Shelf
		Lamps   []Lamp
	}
	trial.Run(t, []any{&Room{}, &Shelf{}, &Lamp{}}, func(t *trial.T) {
		t.Each(comparing, "belongs-to", func(t *trial.T) {
			old, successor := &Shelf{Code: "a"}, &Shelf{Code: "a"}
			room := &Room{Shelves: []*Shelf{old}, Lamps: []Lamp{{On: old}}}
			t.Create(room)
			room.Shelves[0], room.Lamps[0].On = successor, successor
			t.Save(room)
			t.Want("SELECT on_code FROM lamps", "a")
		})
		t.Each(trial.Aggregate, "stored successor", func(t *trial.T) {
			old, successor := &Shelf{Code: "a"}, &Shelf{Code: "b"}
			room := &Room{Shelves: []*Shelf{successor, old}, Lamps: []Lamp{{On: old}}}
			t.Create(room)
			successor.Code, room.Shelves, room.Lamps[0].On = "a", room.Shelves[:1], successor
			t.Settles(room)
			t.Want("SELECT on_code FROM lamps", "a")
		})
	})
}

func TestAChildKeyedByItsParentsValueIsNotLostWithThatParent(t *testing.T) {
	type Book struct {
		ShelfCode string `gorm:"size:8;primaryKey"`
		No        int    `gorm:"primaryKey;autoIncrement:false"`
	}
	type Shelf struct {
		ID, RoomID uint
		Code       string `gorm:"size:8;not null;unique"`
		Books      []Book `gorm:"foreignKey:ShelfCode;references:Code;constraint:OnDelete:CASCADE"`
	}
	type Room struct {
		ID      uint
		Shelves []Shelf
	}
	trial.Run(t, []any{&Room{}, &Shelf{}, &Book{}}, func(t *trial.T) {
		t.Each(comparing, "successor with a key", func(t *trial.T) {
			room := &Room{Shelves: []Shelf{{Code: "a", Books: []Book{{No: 1}}}}}
			t.Create(room)
			room.Shelves = []Shelf{{ID: 777, Code: "a", Books: room.Shelves[0].Books}}
			t.Settles(room)
			t.Want("SELECT shelf_code FROM books", "a")
		})
		t.Each(comparing, "stored successor", func(t *trial.T) {
			room := &Room{Shelves: []Shelf{{Code: "b"}, {Code: "a", Books: []Book{{No: 1}}}}}
			t.Create(room)
			room.Shelves[0].Code, room.Shelves[0].Books, room.Shelves = "a", room.Shelves[1].Books, room.Shelves[:1]
			t.Refuses(cascade.ErrInvalidValue, trial.Save, room)
		})
	})
}

func TestAChildMovesWhileItsFormerParentsValueChanges(t *testing.T) {
	type Book struct {
		ID        uint
		ShelfCode *string `gorm:"size:8"`
	}
	type Shelf struct {
		ID, RoomID uint
		Code       string `gorm:"size:8;not null;unique"`
		Books      []Book `gorm:"foreignKey:ShelfCode;references:Code;constraint:OnUpdate:CASCADE"`
	}
	type Room struct {
		ID      uint
		Shelves []Shelf
	}
	trial.Run(t, []any{&Room{}, &Shelf{}, &Book{}}, func(t *trial.T) {
		t.Each(comparing, "to a successor", func(t *trial.T) {
			room := &Room{Shelves: []Shelf{{Code: "a", Books: []Book{{}}}}}
			t.Create(room)
			room.Shelves = append(room.Shelves, Shelf{Code: "a", Books: room.Shelves[0].Books})
			room.Shelves[0].Code, room.Shelves[0].Books = "b", []Book{}
			t.Save(room)
			t.Want("SELECT shelf_code FROM books", "a")
		})
	})
}

func TestAVacatedOrphanIsStillDeleted(t *testing.T) {
	type Entry struct {
		ID        uint
		ReceiptID uint `gorm:"not null"`
	}
	type Receipt struct {
		ID       uint
		BasketID *uint `gorm:"unique"`
		Entries  []Entry
	}
	type Basket struct {
		ID      uint
		Receipt *Receipt
	}
	trial.Run(t, []any{&Basket{}, &Receipt{}, &Entry{}}, func(t *trial.T) {
		t.Each(comparing, "its successor takes its children", func(t *trial.T) {
			basket := &Basket{Receipt: &Receipt{Entries: []Entry{{}}}}
			t.Create(basket)
			basket.Receipt = &Receipt{ID: 900, Entries: basket.Receipt.Entries}
			t.Save(basket)
			t.Want("SELECT id FROM receipts", "900")
		})
	})
}

func TestAVacatedOrphanWithATextKeyDoesNotStayWithTheBorrowedParent(t *testing.T) {
	type Entry struct {
		ID        uint
		ReceiptID string `gorm:"size:36;not null"`
	}
	type Receipt struct {
		ID       string `gorm:"size:36"`
		BasketID uint   `gorm:"not null;unique"`
		Entries  []Entry
	}
	type Basket struct {
		ID      uint
		Receipt *Receipt
	}
	trial.Run(t, []any{&Basket{}, &Receipt{}, &Entry{}}, func(t *trial.T) {
		t.Each(comparing, "its successor takes its children", func(t *trial.T) {
			t.Seed(&Basket{ID: 900})
			basket := &Basket{ID: 1, Receipt: &Receipt{ID: "old", Entries: []Entry{{}}}}
			t.Create(basket)
			basket.Receipt = &Receipt{ID: "new", Entries: basket.Receipt.Entries}
			t.Save(basket)
			t.Want("SELECT id, basket_id FROM receipts", "new|1")
		})
	})
}

func TestRowsThatPointAtEachOtherAreRenamedTogether(t *testing.T) {
	type Dancer struct {
		ID, FloorID uint
		Code        string  `gorm:"size:8;unique"`
		WithCode    *string `gorm:"size:8"`
		With        *Dancer `gorm:"foreignKey:WithCode;references:Code;constraint:OnUpdate:CASCADE"`
	}
	type Floor struct {
		ID      uint
		Dancers []*Dancer
	}
	trial.Run(t, []any{&Floor{}, &Dancer{}}, func(t *trial.T) {
		t.Each(comparing, "without a constraint", func(t *trial.T) {
			ann, bob := &Dancer{Code: "a"}, &Dancer{Code: "b"}
			ann.With, bob.With = bob, ann
			floor := &Floor{Dancers: []*Dancer{ann, bob}}
			t.Create(floor)
			ann.Code, bob.Code = "x", "y"
			t.Settles(floor)
			t.Want("SELECT code, with_code FROM dancers", "x|y", "y|x")
		})
	}, trial.WithoutForeignKeys())
}

func TestChildrenAreEditedWhileTheyFollowTheirParentsValue(t *testing.T) {
	type Sign struct {
		ShelfCode string `gorm:"size:8"`
		Text      string
	}
	type Book struct {
		ShelfCode string `gorm:"size:8;primaryKey"`
		No        int    `gorm:"primaryKey;autoIncrement:false"`
		Text      string
	}
	type Lamp struct {
		ID        uint
		ShelfCode string `gorm:"size:8"`
		Text      string
	}
	type Shelf struct {
		ID    uint
		Code  string `gorm:"size:8;not null;unique"`
		Sign  *Sign  `gorm:"foreignKey:ShelfCode;references:Code;constraint:OnUpdate:CASCADE"`
		Books []Book `gorm:"foreignKey:ShelfCode;references:Code;constraint:OnUpdate:CASCADE"`
		Lamps []Lamp `gorm:"foreignKey:ShelfCode;references:Code;constraint:OnUpdate:CASCADE"`
	}
	trial.Run(t, []any{&Shelf{}, &Sign{}, &Book{}, &Lamp{}}, func(t *trial.T) {
		t.Each(comparing, "whatever tells them apart", func(t *trial.T) {
			shelf := &Shelf{Code: "a", Sign: &Sign{Text: "old"}, Books: []Book{{No: 1}}, Lamps: []Lamp{{}}}
			t.Create(shelf)
			shelf.Code, shelf.Sign.Text, shelf.Books[0].Text, shelf.Lamps[0].Text = "b", "sign", "book", "lamp"
			t.Settles(shelf)
			t.Want("SELECT shelf_code, text FROM signs UNION ALL SELECT shelf_code, text FROM books UNION ALL SELECT shelf_code, text FROM lamps", "b|sign", "b|book", "b|lamp")
		})
	})
}

func TestAnEmptyForeignKeyDoesNotFollowARowThatGetsItsFirstCode(t *testing.T) {
	type Shelf struct {
		ID, RoomID uint
		Code       string `gorm:"size:8;unique"`
	}
	type Lamp struct {
		ID, RoomID uint
		OnCode     string `gorm:"size:8"`
		On         *Shelf `gorm:"foreignKey:OnCode;references:Code"`
	}
	type Room struct {
		ID      uint
		Shelves []Shelf
		Lamps   []Lamp
	}
	trial.Run(t, []any{&Room{}, &Shelf{}, &Lamp{}}, func(t *trial.T) {
		t.Each(comparing, "named", func(t *trial.T) {
			room := &Room{Shelves: []Shelf{{}}, Lamps: []Lamp{{}}}
			t.Create(room)
			room.Shelves[0].Code = "a"
			t.Settles(room)
			t.Want("SELECT COUNT(*) FROM lamps WHERE on_code = ''", "1")
		})
	}, trial.WithoutForeignKeys())
}
