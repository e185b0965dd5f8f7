package boundary

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
)

// The settings of a cascade tag.
const (
	tagKey       = "key"
	tagVersion   = "version"
	tagOnDelete  = "onDelete"
	tagOrphan    = "orphan"
	tagBreak     = "break"
	tagBreakThen = "breakThen"
	tagInclude   = "include"
	tagArray     = "array"
	tagOwn       = "own"
	tagPosition  = "position"
	tagOrder     = "order"
	tagSecret    = "secret"
)

var (
	settingNames = []string{tagKey, tagVersion, tagOnDelete, tagOrphan, tagBreak, tagBreakThen, tagInclude, tagArray, tagOwn, tagPosition, tagOrder, tagSecret}

	deleteActions = []model.Action{model.Cascade, model.SetNull, model.ClientSetNull, model.SetDefault, model.Restrict, model.NoAction}
	orphanActions = []model.Action{model.Delete, model.SetNull, model.Keep, model.Restrict}
)

// tag maps the settings of one field to their arguments. Names and actions are
// in their documented spelling, and boundary names in lower case.
type tag map[string][]string

func parseTag(text string) (tag, error) {
	parsed := tag{}
	for setting := range strings.SplitSeq(text, ";") {
		if strings.TrimSpace(setting) == "" {
			continue
		}
		given, argument, hasArgument := strings.Cut(setting, ":")
		name, err := oneOf("setting", given, settingNames)
		if err != nil {
			return nil, err
		}
		if parsed.has(name) {
			return nil, fmt.Errorf("%s is given twice; keep one", name)
		}
		if parsed[name], err = parseArguments(name, strings.TrimSpace(argument), hasArgument); err != nil {
			return nil, err
		}
	}
	return parsed, nil
}

func parseArguments(name, argument string, present bool) ([]string, error) {
	switch name {
	case tagOnDelete:
		action, err := oneOf("onDelete behaviour", argument, deleteActions)
		return []string{string(action)}, err
	case tagOrphan:
		action, err := oneOf("orphan rule", argument, orphanActions)
		return []string{string(action)}, err
	case tagArray:
		if argument == "" {
			return nil, fmt.Errorf("array names no field; write it as array:TagIDs")
		}
		return []string{argument}, nil
	case tagOrder:
		if argument == "" {
			return nil, fmt.Errorf("order names no column; write it as order:rank desc,name")
		}
		return []string{argument}, nil
	}
	if !present {
		return nil, nil
	}
	switch name {
	case tagKey, tagVersion, tagOwn, tagSecret:
		return nil, fmt.Errorf("%s takes no value; remove %q", name, ":"+argument)
	case tagPosition:
		if owner, field, _ := strings.Cut(argument, "."); owner == "" || field == "" || strings.ContainsAny(argument, ", :") {
			return nil, fmt.Errorf("%q does not name one relation; write position:Playlist.Tracks or just position", argument)
		}
		return []string{argument}, nil
	}
	names := strings.Split(strings.ToLower(argument), ",")
	for i := range names {
		if names[i] = strings.TrimSpace(names[i]); names[i] == "" || strings.Contains(names[i], ":") {
			return nil, fmt.Errorf("%q is not a list of boundary names; write %s:summary,list or just %[2]s", argument, name)
		}
	}
	return names, nil
}

func oneOf[S ~string](what, given string, choices []S) (S, error) {
	given = strings.TrimSpace(given)
	for _, choice := range choices {
		if strings.EqualFold(given, string(choice)) {
			return choice, nil
		}
	}
	return "", fmt.Errorf("unknown %s %q; use one of: %s", what, given, list(choices))
}

func list[S ~string](choices []S) string {
	if len(choices) == 0 {
		return "(there are none)"
	}
	return strings.Join(group.Map(choices, func(choice S) string { return string(choice) }), ", ")
}

func (t tag) has(name string) bool {
	_, ok := t[name]
	return ok
}

// holds reports whether a setting that takes boundary names applies in boundary.
func (t tag) holds(name, boundary string) bool {
	names, ok := t[name]
	return ok && (len(names) == 0 || slices.Contains(names, boundary))
}

// argument returns the value of a setting that takes one, or "".
func (t tag) argument(name string) string {
	if len(t[name]) == 0 {
		return ""
	}
	return t[name][0]
}

func (t tag) action(name string) model.Action { return model.Action(t.argument(name)) }

// first returns the first of the settings that the tag has, or "".
func (t tag) first(names ...string) string {
	if i := slices.IndexFunc(names, t.has); i >= 0 {
		return names[i]
	}
	return ""
}

func (t tag) boundaries() []string { return slices.Concat(t[tagBreak], t[tagBreakThen], t[tagInclude]) }

// only checks that the tag has no setting but the allowed ones.
func (t tag) only(where string, allowed ...string) error {
	for _, name := range slices.Sorted(maps.Keys(t)) {
		if !slices.Contains(allowed, name) {
			return fmt.Errorf("%s has no meaning on %s; remove it or use one of: %s", name, where, list(allowed))
		}
	}
	return nil
}
