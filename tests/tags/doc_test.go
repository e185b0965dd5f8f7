// Package tags_test checks what the plugin makes of the ways in which models are declared.
package tags_test
