// Package clone_test checks cascade.Clone, mostly by what Create then stores.
package clone_test
