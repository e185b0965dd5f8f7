// Package cascade is a GORM plugin that saves, loads and deletes object graphs by
// explicit rules.
package cascade
