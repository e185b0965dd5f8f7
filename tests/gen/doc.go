// Package gen checks the plugin against the code that gorm.io/gen generates:
//
//	go generate && go test
package gen

//go:generate go run ./generate
