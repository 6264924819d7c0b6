package kernel

import "unsafe"

// A Product is a topic's weight on some vertices, on one more, and its share of the mix.
type Product struct {
	Column      []float32
	Own, Factor float32
}

// Products sets out[i] to Σ Factor·(Own·Column[i]). The length of out is a multiple of Lanes.
func Products(out []float32, terms []Product) {
	for _, t := range terms {
		_ = t.Column[:len(out)]
	}
	if active != portable {
		productsAVX2(out[:whole(len(out))], (*byte)(unsafe.Pointer(unsafe.SliceData(terms))), len(terms))
		return
	}
	clear(out)
	for _, t := range terms {
		for i, w := range t.Column[:len(out)] {
			out[i] += float32(t.Factor * float32(t.Own*w))
		}
	}
}

// ProductsPerFetch is about how many of Products' values cost as much as one that is fetched alone.
func ProductsPerFetch() int { return max(1, whole(2*Lanes)) }

// An Octet is a vertex's weights on eight topics, or their shares of the mix.
type Octet = [8]float32

// AddPairs adds to xs[i] each factor·(the tail's weight·the head's), in the order of the topics.
// Every tail and head must index weights.
func AddPairs(xs []float32, tails, heads []int32, weights []Octet, factors *Octet) {
	tails, heads = tails[:len(xs)], heads[:len(xs)]
	done := whole(len(xs))
	if done > 0 {
		addPairsAVX2(xs[:done], tails, heads, &weights[0][0], &factors[0])
	}
	for i := done; i < len(xs); i++ {
		a, b, f := &weights[tails[i]], &weights[heads[i]], factors
		xs[i] = xs[i] + float32(f[0]*float32(a[0]*b[0])) + float32(f[1]*float32(a[1]*b[1])) +
			float32(f[2]*float32(a[2]*b[2])) + float32(f[3]*float32(a[3]*b[3])) +
			float32(f[4]*float32(a[4]*b[4])) + float32(f[5]*float32(a[5]*b[5])) +
			float32(f[6]*float32(a[6]*b[6])) + float32(f[7]*float32(a[7]*b[7]))
	}
}
