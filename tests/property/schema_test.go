package property_test

import (
	"reflect"

	"gorm.io/gorm"
)

// Fields are the columns of every row inside a boundary.
type Fields struct {
	ID     int64
	Name   string `gorm:"size:20"`
	Amount int64
}

// A Project is a versioned root, with soft-deleted and plain models in turn beneath it.
type Project struct {
	Fields
	Version   int64 `cascade:"version"`
	DeletedAt gorm.DeletedAt
	OwnerID   *int64
	Owner     *Owner
	Charter   *Charter
	Tasks     []Task
	Notes     []*Note `gorm:"polymorphic:Subject"`
	Tags      []Tag   `gorm:"many2many:project_tags"`
}

type Charter struct {
	Fields
	ProjectID *int64 `gorm:"uniqueIndex"`
}

type Task struct {
	Fields
	ProjectID int64 `gorm:"not null;index"`
	DeletedAt gorm.DeletedAt
	OwnerID   *int64
	Owner     *Owner
	Steps     []*Step
}

type Step struct {
	Fields
	TaskID int64  `gorm:"not null;index"`
	Slot   *int64 `gorm:"uniqueIndex"`
	Review *Review
	Notes  []Note `gorm:"polymorphic:Subject"`
	Tags   []*Tag `gorm:"many2many:step_tags"`
}

type Review struct {
	Fields
	StepID    int64 `gorm:"not null;index"`
	DeletedAt gorm.DeletedAt
}

type Note struct {
	Fields
	SubjectType string `gorm:"size:20"`
	SubjectID   int64
	DeletedAt   gorm.DeletedAt
}

// A Folder without a parent is the root of a tree, and has no version.
type Folder struct {
	Fields
	ParentID  *int64 `gorm:"index"`
	Slot      *int64 `gorm:"uniqueIndex"`
	DeletedAt gorm.DeletedAt
	Folders   []Folder `gorm:"foreignKey:ParentID"`
	Files     []File
}

type File struct {
	Fields
	FolderID int64 `gorm:"not null;index"`
}

// An Owner is outside every boundary.
type Owner struct{ Fields }

// A Tag is outside every boundary, and has a natural key.
type Tag struct {
	ID        int64
	Name      string `gorm:"size:20;uniqueIndex" cascade:"key"`
	Amount    int64
	DeletedAt gorm.DeletedAt
}

// A table tells the model what the structs above tell the plugin.
type table struct {
	name                            string
	model                           reflect.Type
	soft, versioned, slotted, owned bool
	parentField, parentColumn       string
	polymorphic                     bool
	relations                       []relation
	joinTable, joinColumn           string // of its tags, if it has any
}

// A relation is a has-one or a has-many.
type relation struct {
	field string
	child string // a table's name
	one   bool
}

var (
	owners   = &table{name: "owners", model: reflect.TypeFor[Owner]()}
	tags     = &table{name: "tags", model: reflect.TypeFor[Tag](), soft: true}
	projects = &table{
		name: "projects", model: reflect.TypeFor[Project](), soft: true, versioned: true, owned: true,
		relations: []relation{{"Tasks", "tasks", false}, {"Charter", "charters", true}, {"Notes", "notes", false}},
		joinTable: "project_tags", joinColumn: "project_id",
	}
	charters = &table{name: "charters", model: reflect.TypeFor[Charter](), parentField: "ProjectID", parentColumn: "project_id"}
	tasks    = &table{
		name: "tasks", model: reflect.TypeFor[Task](), soft: true, owned: true,
		parentField: "ProjectID", parentColumn: "project_id",
		relations: []relation{{"Steps", "steps", false}},
	}
	steps = &table{
		name: "steps", model: reflect.TypeFor[Step](), slotted: true,
		parentField: "TaskID", parentColumn: "task_id",
		relations: []relation{{"Review", "reviews", true}, {"Notes", "notes", false}},
		joinTable: "step_tags", joinColumn: "step_id",
	}
	reviews = &table{name: "reviews", model: reflect.TypeFor[Review](), soft: true, parentField: "StepID", parentColumn: "step_id"}
	notes   = &table{
		name: "notes", model: reflect.TypeFor[Note](), soft: true,
		parentField: "SubjectID", parentColumn: "subject_id", polymorphic: true,
	}
	folders = &table{
		name: "folders", model: reflect.TypeFor[Folder](), soft: true, slotted: true,
		parentField: "ParentID", parentColumn: "parent_id",
		relations: []relation{{"Folders", "folders", false}, {"Files", "files", false}},
	}
	files = &table{name: "files", model: reflect.TypeFor[File](), parentField: "FolderID", parentColumn: "folder_id"}

	// allTables has each table after those that it refers to.
	allTables  = []*table{tags, owners, projects, charters, tasks, steps, reviews, notes, folders, files}
	rootTables = []*table{projects, folders}
)

func tableNamed(name string) *table {
	for _, t := range allTables {
		if t.name == name {
			return t
		}
	}
	return nil
}

// parentTable names the table that t's foreign key refers to, unless t is polymorphic.
func (t *table) parentTable() string {
	for _, parent := range allTables {
		for _, rel := range parent.relations {
			if rel.child == t.name {
				return parent.name
			}
		}
	}
	return ""
}
