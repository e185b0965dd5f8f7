package models_test

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"database/sql/driver"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/big"
	"reflect"
	"strings"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// The types in this file behave like those of the common third-party packages.

// textOf returns a scanned value as text, whichever type the driver chose.
func textOf(src any) string {
	switch src := src.(type) {
	case nil:
		return ""
	case []byte:
		return string(src)
	default:
		return fmt.Sprint(src)
	}
}

// UUID travels as text.
type UUID [16]byte

func newUUID() (u UUID) {
	rand.Read(u[:])
	u[6], u[8] = u[6]&0x0f|0x40, u[8]&0x3f|0x80
	return u
}

func (u UUID) String() string {
	return fmt.Sprintf("%x-%x-%x-%x-%x", u[:4], u[4:6], u[6:8], u[8:10], u[10:])
}

func (u UUID) Value() (driver.Value, error) { return u.String(), nil }

func (u *UUID) Scan(src any) error {
	_, err := hex.Decode(u[:], []byte(strings.ReplaceAll(textOf(src), "-", "")))
	return err
}

func (UUID) GormDBDataType(db *gorm.DB, _ *schema.Field) string {
	return dialects{testdb.Postgres: "uuid", testdb.MySQL: "char(36)", testdb.SQLite: "text"}[db.Name()]
}

// BinaryUUID travels as its sixteen bytes.
type BinaryUUID [16]byte

func (u BinaryUUID) Value() (driver.Value, error) { return u[:], nil }

func (u *BinaryUUID) Scan(src any) error {
	copy(u[:], textOf(src))
	return nil
}

func (BinaryUUID) GormDBDataType(db *gorm.DB, _ *schema.Field) string {
	return dialects{testdb.Postgres: "bytea", testdb.MySQL: "binary(16)", testdb.SQLite: "blob"}[db.Name()]
}

// Decimal keeps its number behind an unexported pointer, and travels as text.
type Decimal struct{ rat *big.Rat }

func decimal(text string) Decimal {
	rat, _ := new(big.Rat).SetString(text)
	return Decimal{rat}
}

func (d Decimal) Value() (driver.Value, error) {
	if d.rat == nil {
		return "0", nil
	}
	digits, _ := d.rat.FloatPrec()
	return d.rat.FloatString(digits), nil
}

func (d *Decimal) Scan(src any) error {
	*d = decimal(textOf(src))
	return nil
}

// Date drops the time of day on its way to the database.
type Date time.Time

func (d Date) Value() (driver.Value, error) {
	year, month, day := time.Time(d).Date()
	return time.Date(year, month, day, 0, 0, 0, 0, time.Time(d).Location()), nil
}

func (d *Date) Scan(src any) error {
	t, _ := src.(time.Time)
	*d = Date(t)
	return nil
}

func (Date) GormDataType() string { return "date" }

var jsonColumn = dialects{testdb.Postgres: "jsonb", testdb.MySQL: "json", testdb.SQLite: "json"}

// JSONMap is a decoded document.
type JSONMap map[string]any

func (m JSONMap) Value() (driver.Value, error) {
	if m == nil {
		return nil, nil
	}
	text, err := json.Marshal(m)
	return string(text), err
}

func (m *JSONMap) Scan(src any) error {
	if *m = nil; src == nil {
		return nil
	}
	return json.Unmarshal([]byte(textOf(src)), m)
}

func (JSONMap) GormDataType() string                               { return "json" }
func (JSONMap) GormDBDataType(db *gorm.DB, _ *schema.Field) string { return jsonColumn[db.Name()] }

// RawJSON is a document as text. It is both a driver's and GORM's Valuer.
type RawJSON []byte

func (j RawJSON) Value() (driver.Value, error) {
	if len(j) == 0 {
		return nil, nil
	}
	return string(j), nil
}

func (j RawJSON) GormValue(context.Context, *gorm.DB) clause.Expr {
	if len(j) == 0 {
		return gorm.Expr("NULL")
	}
	return gorm.Expr("?", string(j))
}

func (j *RawJSON) Scan(src any) error {
	*j = RawJSON(textOf(src))
	return nil
}

func (RawJSON) GormDataType() string                               { return "json" }
func (RawJSON) GormDBDataType(db *gorm.DB, _ *schema.Field) string { return jsonColumn[db.Name()] }

// Point has no driver value: only an SQL expression can write it.
type Point struct{ X, Y int }

func (p Point) GormValue(context.Context, *gorm.DB) clause.Expr {
	return gorm.Expr("REPLACE(?, 'y', ?)", fmt.Sprint(p.X, " y"), fmt.Sprint(p.Y))
}

func (p *Point) Scan(src any) error {
	_, err := fmt.Sscan(textOf(src), &p.X, &p.Y)
	return err
}

func (Point) GormDataType() string { return "string" }

// Level is a number in Go and a word in the database.
type Level int

var levels = []string{"low", "middle", "high"}

func (l Level) Value() (driver.Value, error) {
	if int(l) >= len(levels) {
		return nil, errNoSuchLevel
	}
	return levels[l], nil
}

func (l *Level) Scan(src any) error {
	if *l = 0; src == nil {
		return nil
	}
	for i, word := range levels {
		if word == textOf(src) {
			*l = Level(i)
			return nil
		}
	}
	return errNoSuchLevel
}

var errNoSuchLevel = fmt.Errorf("the levels are %v", levels)

// Words is a PostgreSQL array of words that need no quoting.
type Words []string

func (w Words) Value() (driver.Value, error) {
	if w == nil {
		return nil, nil
	}
	return "{" + strings.Join(w, ",") + "}", nil
}

func (w *Words) Scan(src any) error {
	if *w = nil; src != nil {
		*w = strings.FieldsFunc(textOf(src), func(r rune) bool { return strings.ContainsRune("{,}", r) })
	}
	return nil
}

// sealer is a serializer of strings that never gives the same ciphertext twice.
type sealer struct{ cipher.AEAD }

var sealed = newSealer()

func newSealer() sealer {
	block, err := aes.NewCipher(make([]byte, aes.BlockSize))
	if err != nil {
		panic(err)
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	if err != nil {
		panic(err)
	}
	schema.RegisterSerializer("sealed", sealer{aead})
	return sealer{aead}
}

func (s sealer) Value(_ context.Context, _ *schema.Field, _ reflect.Value, plain any) (any, error) {
	return base64.StdEncoding.EncodeToString(s.Seal(nil, nil, []byte(plain.(string)), nil)), nil
}

func (sealer) Scan(ctx context.Context, field *schema.Field, row reflect.Value, stored any) error {
	plain, err := unseal(textOf(stored))
	field.ReflectValueOf(ctx, row).SetString(plain)
	return err
}

func unseal(stored string) (string, error) {
	ciphertext, err := base64.StdEncoding.DecodeString(stored)
	if err != nil {
		return "", err
	}
	plain, err := sealed.Open(nil, nil, ciphertext, nil)
	return string(plain), err
}
