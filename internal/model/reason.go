package model

// Reason tells people why a relation is inside a boundary, or is not.
type Reason struct {
	Text string
	// Evident says that the relation's kind or its own cascade tag shows as much.
	Evident bool
}

// Ignored is a relation that a boundary neither loads nor saves.
type Ignored struct {
	Name string
	Kind Kind
	Path
	Model  string
	Reason Reason
}
