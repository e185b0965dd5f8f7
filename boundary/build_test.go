package boundary

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/utils/tests"

	"github.com/gorm-cascade/cascade/internal/model"
)

// resolving returns a function that gives the default boundaries of one resolver.
func resolving(t *testing.T) func(root any) *model.Tree {
	db, err := gorm.Open(tests.DummyDialector{})
	require.NoError(t, err)
	resolver := NewResolver(nil)
	return func(root any) *model.Tree {
		t.Helper()
		stmt := gorm.Statement{DB: db}
		require.NoError(t, stmt.Parse(root))
		tree, err := resolver.Resolve(db, stmt.Schema, "")
		require.NoError(t, err)
		return tree
	}
}

func spellReference(ref model.Reference) string {
	return ref.Holder.Name + "(" + ref.From.String() + ") -> " + ref.Referenced.Name + "(" + ref.To.String() + ")"
}

func eachOf[T, R any](items []T, read func(T) R) (all []R) {
	for _, item := range items {
		all = append(all, read(item))
	}
	return all
}

func edgeName(edge *model.Edge) string { return edge.Name }

func TestOwnedRelation(t *testing.T) {
	type Phone struct{ ID, AddressID int }
	type Address struct {
		ID     int
		Phones []Phone
	}
	type Order struct {
		ID        int
		BillingID *int     `gorm:"uniqueIndex"`
		Billing   *Address `cascade:"own"`
	}
	type Shop struct {
		ID     int
		Orders []Order `gorm:"many2many:shop_orders"`
	}
	resolve := resolving(t)
	tree := resolve(&Order{})

	require.Len(t, tree.Root.Inside, 1)
	edge := tree.Root.Inside[0]
	assert.Equal(t, tree.Root.Inside, tree.Root.Loads)
	assert.Empty(t, tree.Root.BelongsTo)
	assert.Equal(t, model.Owned, edge.Kind)
	assert.Nil(t, edge.Target)
	assert.Equal(t, "Order(BillingID) -> Address(ID)", spellReference(edge.Link))
	assert.Equal(t, "Address(ID) -> Order(BillingID)", spellReference(edge.Parent))
	assert.Same(t, edge.Child.Identity, edge.Identity)
	assert.Equal(t, []model.Action{model.Cascade, model.Delete}, []model.Action{edge.OnDelete, edge.Orphan})
	assert.False(t, edge.Shared)
	assert.Equal(t, []string{"Billing", "Phones"}, eachOf(tree.Inside, edgeName))
	assert.Equal(t, []string{"Order(BillingID) -> Address(ID)", "Phone(AddressID) -> Address(ID)"}, eachOf(tree.References, spellReference))
	assert.Equal(t, []string{"Order", "Phone", "Address"}, eachOf(tree.DeleteOrder, func(c model.Component) string { return c.Tables[0].Name }))

	target := resolve(&Shop{}).Root.Inside[0].Target
	assert.Same(t, tree.Root.Table, target.Table, "trees share their tables")
	assert.Empty(t, target.Inside, "a target owns nothing")
	assert.Equal(t, []string{"Billing"}, eachOf(target.BelongsTo, edgeName))
}

func TestDisguisedBelongsToHasTheTrueForeignKey(t *testing.T) {
	type Plan struct{ ID, MemberID int }
	type Member struct {
		ID, PlanID int
		Plan       *Plan `gorm:"foreignKey:ID;references:PlanID"`
		Offered    []Plan
	}
	tree := resolving(t)(&Member{})

	require.Equal(t, []string{"Plan"}, eachOf(tree.Root.BelongsTo, edgeName))
	assert.Equal(t, "Member(PlanID) -> Plan(ID)", spellReference(tree.Root.BelongsTo[0].Link))
	assert.Equal(t, []string{"Member(PlanID) -> Plan(ID)", "Plan(MemberID) -> Member(ID)"}, eachOf(tree.References, spellReference))
}

func TestRestrictingRelations(t *testing.T) {
	type Refund struct{ ID, InvoiceID int }
	type Invoice struct {
		ID, ClientID, PayerID int
		Refunds               []Refund `cascade:"onDelete:restrict"`
	}
	type Client struct {
		ID       int
		Invoices []Invoice `cascade:"breakThen"`
		Paid     []Invoice `gorm:"foreignKey:PayerID" cascade:"break;onDelete:restrict"`
		Seen     []Invoice `gorm:"many2many:seen" cascade:"break"`
		Signed   []Invoice `gorm:"many2many:signed;constraint:OnDelete:RESTRICT" cascade:"break"`
	}
	tree := resolving(t)(&Client{})

	assert.Equal(t, []string{"Invoices"}, eachOf(tree.Inside, edgeName))
	assert.Equal(t, []string{"Invoices"}, eachOf(tree.Root.Loads, edgeName))
	assert.Equal(t, []string{"Paid", "Signed"}, eachOf(tree.Root.Restricting, edgeName))
	assert.Equal(t, []string{"Refunds"}, eachOf(tree.Inside[0].Child.Restricting, edgeName))
	assert.Contains(t, eachOf(tree.References, spellReference), "Invoice(PayerID) -> Client(ID)")
}

func TestSharedRelations(t *testing.T) {
	type Price struct {
		ID         int
		Ref, Other string
	}
	type Product struct {
		ID     string
		Plain  string
		Code   string  `gorm:"unique"`
		Zone   string  `gorm:"uniqueIndex:place"`
		Slot   string  `gorm:"uniqueIndex:place"`
		ByKey  []Price `gorm:"foreignKey:Ref"`
		ByAny  []Price `gorm:"foreignKey:Ref;references:Plain"`
		ByCode []Price `gorm:"foreignKey:Ref;references:Code"`
		ByZone []Price `gorm:"foreignKey:Ref;references:Zone"`
		ByBoth []Price `gorm:"foreignKey:Ref,Other;references:Slot,Zone"`
	}
	type SoftProduct struct {
		Product
		DeletedAt gorm.DeletedAt
	}
	shared := func(root any) (names []string) {
		for _, edge := range resolving(t)(root).Inside {
			if edge.Shared {
				names = append(names, edge.Name)
			}
		}
		return names
	}
	assert.Equal(t, []string{"ByAny", "ByZone"}, shared(&Product{}))
	assert.Equal(t, []string{"ByAny", "ByCode", "ByZone", "ByBoth"}, shared(&SoftProduct{}))
}

func TestSecretColumns(t *testing.T) {
	type User struct {
		ID    int
		Name  string
		Token string `cascade:"secret"`
		Hash  string `gorm:"->:false;<-"`
	}
	assert.Equal(t, "Token, Hash", resolving(t)(&User{}).Root.Secret.String())
}
