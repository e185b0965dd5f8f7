// Package docs_test keeps the README and the manual true to the code.
package docs_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const moduleRoot = "../.."

var (
	goBlock = regexp.MustCompile("(?s)```go\n(.*?)```")
	code    = regexp.MustCompile("(?s)```.*?```|`[^`]*`")
	link    = regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`)
	heading = regexp.MustCompile(`(?m)^#+ (.*)$`)
	named   = regexp.MustCompile("`([a-z/]+)\\.(Test\\w+)`")
	goDoc   = regexp.MustCompile("(?:\"([^\"]+)\" in )?`go doc cascade([.\\w]*)`")
)

// pages returns the text of the README and of each page of the manual, by path.
func pages(t *testing.T) map[string]string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(moduleRoot, "docs", "*.md"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	texts := map[string]string{}
	for _, path := range append(paths, filepath.Join(moduleRoot, "README.md")) {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		texts[path] = string(text)
	}
	return texts
}

func TestGoBlocksCompile(t *testing.T) {
	prelude, err := os.ReadFile("testdata/snippets/prelude.go")
	require.NoError(t, err)
	source, blocks := string(prelude), 0
	for path, text := range pages(t) {
		if filepath.Base(path) == "guide.md" {
			continue // tests/guide runs its blocks
		}
		for _, at := range goBlock.FindAllStringSubmatchIndex(text, -1) {
			line := strings.Count(text[:at[2]], "\n") + 1
			source += fmt.Sprintf("\nfunc _() error {\n{\n//line %s:%d\n%s}\nreturn nil\n}\n", filepath.Base(path), line, text[at[2]:at[3]])
			blocks++
		}
	}
	require.NotZero(t, blocks)

	// An overlay compiles the blocks inside this module without writing to it.
	replaced, err := filepath.Abs("testdata/snippets/prelude.go")
	require.NoError(t, err)
	generated, overlay := filepath.Join(t.TempDir(), "blocks.go"), filepath.Join(t.TempDir(), "overlay.json")
	mapping, err := json.Marshal(map[string]map[string]string{"Replace": {replaced: generated}})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(generated, []byte(source), 0o600))
	require.NoError(t, os.WriteFile(overlay, mapping, 0o600))

	output, err := exec.Command("go", "build", "-overlay", overlay, "./testdata/snippets").CombinedOutput()
	require.NoError(t, err, "%s", output)
}

func TestLinksLeadSomewhere(t *testing.T) {
	texts := pages(t)
	for path, text := range texts {
		for _, match := range link.FindAllStringSubmatch(code.ReplaceAllString(text, ""), -1) {
			target := path
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(path), match[1])
			}
			_, err := os.Stat(target)
			assert.NoError(t, err, "a link in %s", path)
			if match[2] != "" {
				assert.Contains(t, anchors(texts[target]), match[2], "a link from %s to %s", path, target)
			}
		}
	}
}

func anchors(text string) (names []string) {
	for _, match := range heading.FindAllStringSubmatch(text, -1) {
		names = append(names, strings.ReplaceAll(strings.ToLower(match[1]), " ", "-"))
	}
	return names
}

func TestNamedTestsExist(t *testing.T) {
	found := 0
	for path, text := range pages(t) {
		for _, match := range named.FindAllStringSubmatch(text, -1) {
			found++
			files, err := filepath.Glob(filepath.Join(moduleRoot, "tests", match[1], "*_test.go"))
			require.NoError(t, err)
			declared := slices.ContainsFunc(files, func(file string) bool {
				source, err := os.ReadFile(file)
				require.NoError(t, err)
				return strings.Contains(string(source), "\nfunc "+match[2]+"(")
			})
			assert.True(t, declared, "%s names %s", path, match[0])
		}
	}
	require.NotZero(t, found)
}

func TestNamedDocCommentsExist(t *testing.T) {
	all, err := exec.Command("go", "doc", "-all", library).Output()
	require.NoError(t, err)
	found := 0
	for path, text := range pages(t) {
		for _, match := range goDoc.FindAllStringSubmatch(text, -1) {
			found++
			section, name := match[1], match[2][strings.LastIndex(match[2], ".")+1:]
			assert.True(t, strings.Contains(string(all), "\n# "+section), "%s names %s", path, match[0])
			assert.True(t, regexp.MustCompile(`(?m)^(type|func( \(.*?\))?) `+name+`\b`).Match(all), "%s names %s", path, match[0])
		}
	}
	require.NotZero(t, found)
}

func TestREADMEListsEveryPage(t *testing.T) {
	texts := pages(t)
	readme := filepath.Join(moduleRoot, "README.md")
	for path := range texts {
		if path != readme {
			assert.Contains(t, texts[readme], "(docs/"+filepath.Base(path)+")")
		}
	}
}
