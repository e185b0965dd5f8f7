package save

import (
	"reflect"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

func (p *Plan) claimsOf(identity *model.Identity) *value.Index[*row] {
	if p.claims[identity] == nil {
		p.claims[identity] = &value.Index[*row]{}
	}
	return p.claims[identity]
}

// claimant returns the row of the value that has this key, or nil.
func (p *Plan) claimant(identity *model.Identity, key value.Key) *row {
	if claims := p.claims[identity]; claims != nil {
		if r, ok := claims.Get(key); ok && !r.dropped {
			return r
		}
	}
	return nil
}

func (p *Plan) addressesOf(t *model.Table) *value.Index[*row] {
	if p.addresses[t] == nil {
		p.addresses[t] = &value.Index[*row]{}
	}
	return p.addresses[t]
}

func addressKey(v reflect.Value) value.Key { return value.OfUint(uint64(v.Addr().Pointer())).Key() }

// noteStruct files a row that has no key to go by under the address of a struct.
func (p *Plan) noteStruct(v reflect.Value, r *row) { p.addressesOf(r.node.Table).Put(addressKey(v), r) }

// rowAt returns the row that noteStruct filed under this very struct, or nil.
func (p *Plan) rowAt(t *model.Table, v reflect.Value) *row {
	if addresses := p.addresses[t]; addresses != nil {
		if r, ok := addresses.Get(addressKey(v)); ok && !r.dropped {
			return r.primary()
		}
	}
	return nil
}

// rowOf returns the row of this call that a struct is, or is a copy of, or nil.
func (p *Plan) rowOf(t *model.Table, v reflect.Value) *row {
	if r := p.rowAt(t, v); r != nil {
		return r
	}
	if p.claims[t.Identity] != nil && t.HasKey(v) {
		return p.claimant(t.Identity, t.Key.KeyIn(p.Context(), v))
	}
	return nil
}

// keyOf prefers the stored spelling of a key, which all copies of a row share.
func (p *Plan) keyOf(identity *model.Identity, r *row) value.Key {
	if r.stored != nil {
		return identity.Columns.KeyOf(r.stored.Values)
	}
	return identity.Columns.KeyIn(p.Context(), r.value)
}
