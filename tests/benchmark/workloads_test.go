package benchmark

import "slices"

// A contender is one way to do the work. Each write is one transaction, and
// leaves generated keys in the value.
type contender interface {
	insert(orders []Order) error
	// save makes the stored order equal to the value, not knowing what was edited.
	save(order *Order) error
	// track is called before a field is edited, and what it returns afterwards.
	track(order *Order) (save func() error, err error)
	// relink saves orders that carry no relation but their tags.
	relink(orders []Order) error
	delete(status string) error
	deleteByID(id int64) error
	load(status string) ([]Order, error)
	loadByID(id int64) ([]Order, error)
}

// A job is one call, ready to be timed.
type job struct {
	call  func() error
	value *[]Order // what the caller holds afterwards
}

type workload struct {
	name   string
	stored shape // the open orders that each call finds
	// quick marks a call so short that its median needs more samples.
	quick    bool
	readOnly bool
	// prepare does all that is not timed.
	prepare func(c contender, stored []Order) (job, error)
}

var (
	oneOrder      = shape{orders: 1, lines: 10, tags: 5}
	hundredOrders = shape{orders: 100, lines: 20, tags: 5}

	smallEdit = workload{name: "small-edit", stored: oneOrder, prepare: prepareEdit(1, 1), quick: true}
)

// requests act on one small aggregate, so that round trips decide their time.
var requests = []workload{
	{name: "load-one", stored: oneOrder, prepare: prepareLoadByID, quick: true, readOnly: true},
	{name: "find-one", stored: oneOrder, prepare: prepareLoad, quick: true, readOnly: true},
	{name: "insert-one", prepare: prepareInsert(oneOrder), quick: true},
	smallEdit,
	{name: "tracked-edit-one", stored: oneOrder, prepare: prepareTrackedEdit, quick: true},
	{name: "delete-one", stored: oneOrder, prepare: prepareDeleteByID, quick: true},
}

// workloads show the cost of the work itself, on loopback.
var workloads = []workload{
	{name: "insert", prepare: prepareInsert(hundredOrders)},
	smallEdit,
	{name: "large-edit", stored: shape{orders: 1, lines: 1000, tags: 5}, prepare: prepareEdit(100, 50)},
	{name: "tracked-edit", stored: shape{orders: 1, lines: 1000, tags: 5}, prepare: prepareTrackedEdit},
	{name: "relink", stored: shape{orders: 500, tags: 20}, prepare: prepareRelink},
	{name: "delete", stored: hundredOrders, prepare: prepareDelete},
	{name: "load", stored: hundredOrders, prepare: prepareLoad, readOnly: true},
}

func allWorkloads() []workload {
	return append(slices.DeleteFunc(slices.Clone(requests), func(w workload) bool { return w.name == smallEdit.name }), workloads...)
}

func prepareInsert(s shape) func(contender, []Order) (job, error) {
	return func(c contender, _ []Order) (job, error) {
		orders := s.build(open)
		return job{func() error { return c.insert(orders) }, &orders}, nil
	}
}

// prepareEdit changes some lines, and removes others and adds as many.
func prepareEdit(changed, replaced int) func(contender, []Order) (job, error) {
	return func(c contender, orders []Order) (job, error) {
		order := &orders[0]
		count := len(order.Lines)
		for i := range changed {
			order.Lines[i*count/changed].Qty += int64(1 + i)
		}
		for i := replaced - 1; i >= 0; i-- {
			at := i*count/replaced + 1
			order.Lines = append(slices.Delete(order.Lines, at, at+1), newLine(count+i))
		}
		return job{func() error { return c.save(order) }, &orders}, nil
	}
}

func prepareTrackedEdit(c contender, orders []Order) (job, error) {
	order := &orders[0]
	save, err := c.track(order)
	order.Lines[len(order.Lines)/2].Qty++
	return job{save, &orders}, err
}

func prepareRelink(c contender, orders []Order) (job, error) {
	for i := range orders {
		order := &orders[i]
		next := i + len(order.Tags)
		order.Ext = nil
		order.Tags[3], order.Tags[11] = nthTag(next), nthTag(next+1)
	}
	return job{func() error { return c.relink(orders) }, &orders}, nil
}

func prepareDelete(c contender, _ []Order) (job, error) {
	return job{func() error { return c.delete(open) }, new([]Order)}, nil
}

func prepareDeleteByID(c contender, stored []Order) (job, error) {
	return job{func() error { return c.deleteByID(stored[0].ID) }, new([]Order)}, nil
}

func prepareLoadByID(c contender, stored []Order) (job, error) {
	var orders []Order
	return job{func() (err error) {
		orders, err = c.loadByID(stored[0].ID)
		return err
	}, &orders}, nil
}

func prepareLoad(c contender, _ []Order) (job, error) {
	var orders []Order
	return job{func() (err error) {
		orders, err = c.load(open)
		return err
	}, &orders}, nil
}
