package dialect

import (
	"cmp"
	"database/sql"
	"strconv"
	"strings"
	"time"

	"github.com/gorm-cascade/cascade/internal/value"
)

// parse splits a type such as "timestamp(3) with time zone" into its usual name and its modifiers.
func (r *storageRules) parse(sqlType string) (name, modifiers string) {
	name = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(sqlType)), "unsigned ")
	if strings.Contains(name, "[") {
		return "", ""
	}
	if before, rest, found := strings.Cut(name, "("); found {
		modifiers, rest, _ = strings.Cut(rest, ")")
		name = strings.TrimSpace(before) + rest
	}
	// What follows the name in a tag, such as NULL or a collation, is dropped word by word.
	for {
		usual := cmp.Or(r.aliases[name], name)
		if _, known := r.types[usual]; known {
			return usual, modifiers
		}
		last := strings.LastIndexByte(name, ' ')
		if last < 0 {
			return "", ""
		}
		name = name[:last]
	}
}

// Described returns the storage of a column whose type the database has given as sqlType.
// Field is the kind of the column's field, or Null for a type with conversions of its own.
func (d *Dialect) Described(sqlType string, field value.Kind) value.Storage {
	name, modifiers := d.storage.parse(sqlType)
	t, known := d.storage.types[name]
	if !known {
		t = d.storage.others
	}
	storage := value.Storage{
		Type: name, Class: t.class, Digits: t.digits, Surplus: d.storage.surplus,
		Verbatim: t.verbatim, Equatable: t.equates.has(field),
	}
	if modifiers == "" || !d.storage.enforced || !storage.Rounds() {
		return storage
	}
	digits, scale, _ := strings.Cut(modifiers, ",")
	if t.class == value.Decimal {
		digits = scale
	}
	storage.Digits, _ = strconv.Atoi(strings.TrimSpace(digits))
	return storage
}

// Declared returns the storage of a column type as a migration would write it,
// such as "numeric(10, 2)".
func (d *Dialect) Declared(sqlType string) value.Storage {
	storage := d.Described(sqlType, value.Null)
	return value.Storage{Class: storage.Class, Digits: storage.Digits}
}

// Observed is Described for what a result set says of a column.
func (d *Dialect) Observed(column *sql.ColumnType, field value.Kind, declared value.Storage) value.Storage {
	const maxDigits = 1000 // drivers report a larger number for "unlimited"

	storage := d.Described(column.DatabaseTypeName(), field)
	_, digits, hasDigits := column.DecimalSize()
	switch {
	case storage.Class == value.Padded && declared.Class == value.UUID && d.TypesQuery == "":
		// MariaDB announces its UUID as CHAR.
		storage.Class = value.UUID
	case !d.storage.enforced:
	case hasDigits && digits <= maxDigits:
		storage.Digits = int(digits)
	case storage.Class == value.Instant || storage.Class == value.WallClock, storage.Type == "" && d.TypesQuery != "":
		storage.Doubt = value.InDetail
	}
	return storage
}

// TimeHabits is what a driver and its server, as they are set up, do to a time.
type TimeHabits struct {
	// Zone is the one that a time is converted to, or nil if its wall clock is taken as it is.
	Zone    *time.Location
	Surplus value.Surplus
}

// ProbeTime is the argument for TimeProbe.
var ProbeTime = time.Date(2020, time.January, 1, 12, 0, 0, 900_000_000, time.FixedZone("", 2*60*60))

// HabitsOf interprets the result of TimeProbe.
func HabitsOf(result time.Time) TimeHabits {
	habits := TimeHabits{Surplus: value.Cut}
	if result.Second() != ProbeTime.Second() {
		habits.Surplus = value.Rounded
	}
	if result.Sub(ProbeTime).Abs() < time.Second {
		habits.Zone = result.Location()
	}
	return habits
}

// NeedsHabits reports whether what a column stores depends on TimeHabits.
func NeedsHabits(s value.Storage) bool {
	return s.Class == value.WallClock || s.Class == value.WallDate || s.Class == value.LocalDate ||
		s.Class == value.Instant && s.Surplus == value.CutOrRounded
}

// Apply completes the storage of a column that needs the habits.
func (h *TimeHabits) Apply(s value.Storage) value.Storage {
	s.Surplus = cmp.Or(s.Surplus, h.Surplus)
	switch {
	case h.Zone == nil:
	case s.Class == value.WallClock:
		s.Class = value.Instant
	case s.Class != value.Instant:
		s.Class, s.Zone = value.LocalDate, h.Zone
	}
	return s
}
