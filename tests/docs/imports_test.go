package docs_test

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const library = "github.com/gorm-cascade/cascade"

// dependencies applies a template to every package outside the standard library that
// importing the library compiles.
func dependencies(t *testing.T, template string) []string {
	t.Helper()
	output, err := exec.Command("go", "list", "-deps", "-f", "{{if not .Standard}}"+template+"{{end}}", library).Output()
	require.NoError(t, err)
	return strings.Fields(string(output))
}

func TestLibraryImportsOnlyGORMAndTheStandardLibrary(t *testing.T) {
	imports := dependencies(t, `{{if eq .Module.Path "`+library+`"}}{{join .Imports " "}}{{end}}`)
	require.Contains(t, imports, "gorm.io/gorm")
	for _, path := range imports {
		host, _, _ := strings.Cut(path, "/")
		standard := !strings.Contains(host, ".") && path != "unsafe" && path != "C"
		assert.True(t, standard || strings.HasPrefix(path, "gorm.io/gorm") || strings.HasPrefix(path, library), "the library imports %s", path)
	}
}

func TestLibraryCompilesNoCgo(t *testing.T) {
	assert.Empty(t, dependencies(t, `{{join .CgoFiles " "}}`))
}
