package order

import "slices"

// cycles returns the edges that lie on a cycle, by strongly connected component.
func (g *graph) cycles() (components [][]*edge) {
	var (
		entered, low = make([]int32, len(g.nodes)), make([]int32, len(g.nodes))
		component    = make([]int32, len(g.nodes))
		stack        []int32
		clock        int32
		visit        func(n int32)
	)
	// This is Tarjan's algorithm, with the edges followed backwards.
	visit = func(n int32) {
		clock++
		entered[n], low[n] = clock, clock
		start := len(stack)
		stack = append(stack, n)
		for e := range g.into(n) {
			if entered[e.from] == 0 {
				visit(e.from)
			}
			if component[e.from] == 0 {
				low[n] = min(low[n], low[e.from])
			}
		}
		if low[n] < entered[n] {
			return
		}
		members := stack[start:]
		slices.Sort(members)
		for _, member := range members {
			component[member] = entered[n]
		}
		var within []*edge
		for _, member := range members {
			for e := range g.into(member) {
				if component[e.from] == entered[n] {
					within = append(within, e)
				}
			}
		}
		stack = stack[:start]
		if within != nil {
			components = append(components, within)
		}
	}
	for n := range int32(len(g.nodes)) {
		if g.nodes[n].queue != nil && entered[n] == 0 {
			visit(n)
		}
	}
	return components
}
