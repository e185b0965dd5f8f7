package testdb

import (
	"slices"
	"strings"
)

// classify finds a statement's verb, and the table that it writes or else those
// that it reads. It knows only as much SQL as GORM and the plugin send.
func classify(sql string) (verb string, tables []string) {
	var tokens []string
	for token := range split(sql) {
		if !isComment(token) && strings.TrimSpace(token) != "" {
			tokens = append(tokens, token)
		}
	}
	if len(tokens) == 0 {
		return "", nil
	}

	for i, token := range tokens {
		// A verb comes first, or within or after a WITH query. Elsewhere the
		// same word is part of FOR UPDATE, ON DELETE and the like.
		if i > 0 && tokens[i-1] != "(" && tokens[i-1] != ")" {
			continue
		}
		if word := strings.ToUpper(token); isWrite(word) {
			rest := tokens[i+1:]
			if word != "UPDATE" {
				rest = rest[slices.IndexFunc(rest, introducesTable)+1:]
			}
			return word, appendTable(nil, rest)
		}
	}

	verb = strings.ToUpper(tokens[0])
	if verb != "SELECT" && verb != "WITH" && verb != "(" {
		return verb, nil
	}
	for i, token := range tokens {
		// A name before a parenthesis is a function that returns rows.
		if introducesTable(token) && (i+2 >= len(tokens) || tokens[i+2] != "(") {
			tables = appendTable(tables, tokens[i+1:])
		}
	}
	return "SELECT", tables
}

// appendTable adds the table that tokens start with, if they do and it is new.
func appendTable(tables, tokens []string) []string {
	for len(tokens) > 2 && tokens[1] == "." {
		tokens = tokens[2:]
	}
	if len(tokens) == 0 || tokens[0] == "(" {
		return tables
	}
	table := strings.Trim(tokens[0], "\"`")
	if slices.Contains(tables, table) {
		return tables
	}
	return append(tables, table)
}

func isWrite(verb string) bool {
	return verb == "INSERT" || verb == "UPDATE" || verb == "DELETE" || verb == "MERGE"
}

func introducesTable(token string) bool {
	return strings.EqualFold(token, "FROM") || strings.EqualFold(token, "JOIN") || strings.EqualFold(token, "INTO")
}

func isComment(token string) bool {
	return strings.HasPrefix(token, "/*") || strings.HasPrefix(token, "--")
}
