// Package guide_test runs the examples of docs/guide.md.
package guide_test

import (
	"flag"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const guidePath = "../../docs/guide.md"

var (
	update = flag.Bool("update", false, "copy the Examples' code and output into the guide")

	// example matches an Example's code, without the line that sets it up, and its output.
	example = regexp.MustCompile(`(?s)func Example\w+\(\) \{\n[^\n]*\n\n(.*?)\t// Output:\n(.*?)\}\n`)
	block   = regexp.MustCompile("(?s)```\\w*\n(.*?)```")
	margin  = regexp.MustCompile(`(?m)^\t`)
	comment = regexp.MustCompile(`(?m)^\t// `)
)

func TestGuideShowsTheModelsAndTheExamples(t *testing.T) {
	_, models, _ := strings.Cut(read(t, "model_test.go"), "\ntype ")
	want := []string{"type " + models}
	for _, match := range example.FindAllStringSubmatch(read(t, "tasks_test.go"), -1) {
		want = append(want, margin.ReplaceAllString(match[1], ""), comment.ReplaceAllString(match[2], ""))
	}

	guide := read(t, guidePath)
	if *update {
		require.Len(t, block.FindAllString(guide, -1), len(want), "add or remove the guide's blocks by hand")
		next := 0
		guide = block.ReplaceAllStringFunc(guide, func(old string) string {
			fence, _, _ := strings.Cut(old, "\n")
			next++
			return fence + "\n" + want[next-1] + "```"
		})
		require.NoError(t, os.WriteFile(guidePath, []byte(guide), 0o600))
	}

	var shown []string
	for _, match := range block.FindAllStringSubmatch(guide, -1) {
		shown = append(shown, match[1])
	}
	assert.Equal(t, want, shown)
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}
