package boundary

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var validTags = map[string]tag{
	"":                          {},
	" ; ;":                      {},
	"key;version":               {tagKey: nil, tagVersion: nil},
	"ONDELETE:SETNULL":          {tagOnDelete: {"setNull"}},
	" onDelete : noAction ; ":   {tagOnDelete: {"noAction"}},
	"orphan:keep;breakthen":     {tagOrphan: {"keep"}, tagBreakThen: nil},
	"break:Summary, list":       {tagBreak: {"summary", "list"}},
	"array:TagIDs;include:full": {tagArray: {"TagIDs"}, tagInclude: {"full"}},
	"OWN;Secret;position":       {tagOwn: nil, tagSecret: nil, tagPosition: nil},
	"position: Playlist.Tracks": {tagPosition: {"Playlist.Tracks"}},
	"order:Rank desc,name":      {tagOrder: {"Rank desc,name"}},
}

// invalidTags maps each tag to what its error must say.
var invalidTags = map[string]string{
	"keys":                   `unknown setting "keys"; use one of: key, version`,
	":cascade":               `unknown setting ""`,
	"key,version":            `unknown setting "key,version"`,
	"key;KEY":                "key is given twice",
	"key:":                   "key takes no value",
	"version:1":              `remove ":1"`,
	"onDelete":               `unknown onDelete behaviour ""`,
	"onDelete:keep":          `unknown onDelete behaviour "keep"`,
	"orphan:cascade":         `unknown orphan rule "cascade"`,
	"own:summary":            "own takes no value",
	"secret:yes":             "secret takes no value",
	"order":                  "order names no column",
	"position:":              "does not name one relation",
	"position:Tracks":        "does not name one relation",
	"position:A.B,C.D":       "does not name one relation",
	"array:":                 "array names no field",
	"break:":                 "not a list of boundary names",
	"include:a,,b":           "not a list of boundary names",
	"break:a,breakThen:b":    "not a list of boundary names",
	"onDelete:cascade,break": "unknown onDelete behaviour",
}

func TestParseTag(t *testing.T) {
	for text, want := range validTags {
		got, err := parseTag(text)
		assert.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
	for text, want := range invalidTags {
		_, err := parseTag(text)
		assert.ErrorContains(t, err, want, text)
	}
}

func FuzzParseTag(f *testing.F) {
	for text := range validTags {
		f.Add(text)
	}
	for text := range invalidTags {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := parseTag(text)
		settings := slices.DeleteFunc(strings.Split(text, ";"), func(s string) bool { return strings.TrimSpace(s) == "" })
		slices.Reverse(settings)
		reversed, reversedErr := parseTag(strings.Join(settings, " ; "))
		require.Equal(t, parsed, reversed, "order and spaces do not matter")
		if err != nil {
			require.Error(t, reversedErr)
			require.Nil(t, parsed)
			return
		}

		require.Len(t, parsed, len(settings), "no setting is dropped")
		require.NoError(t, parsed.only("a field", settingNames...))
		if parsed.has(tagOnDelete) {
			require.Contains(t, deleteActions, parsed.action(tagOnDelete))
		}
		if parsed.has(tagOrphan) {
			require.Contains(t, orphanActions, parsed.action(tagOrphan))
		}
		for _, name := range parsed.boundaries() {
			require.NotEmpty(t, name, "that is the default boundary's name")
			require.Equal(t, strings.ToLower(strings.TrimSpace(name)), name)
		}

		again, err := parseTag(spell(parsed))
		require.NoError(t, err)
		require.Equal(t, parsed, again)
	})
}

// spell writes a tag in its documented spelling.
func spell(t tag) string {
	settings := slices.Sorted(maps.Keys(t))
	for i, name := range settings {
		if len(t[name]) > 0 {
			settings[i] += ":" + strings.Join(t[name], ",")
		}
	}
	return strings.Join(settings, ";")
}
