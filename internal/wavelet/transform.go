// Package wavelet codes one block of a wavelet band. Encoding goes from samples
// to coefficients, integers, binary decisions and bytes; decoding goes back.
package wavelet

// The CDF 9/7 filters by distance from their centre: l for the smooth half, h for the detail.
const (
	l0, l1, l2, l3, l4 = 0.852698679009404, 0.377402855612654, -0.110624404418423, -0.023849465019380, 0.037828455506995
	h0, h1, h2, h3     = -0.788485616405665, 0.418092273222212, 0.040689417609559, -0.064538882628938
)

const (
	// MinLength is that of the shortest block.
	MinLength = 16
	// smooth is how many coefficients are left untransformed, and reach how far a filter does.
	smooth, reach = 4, 4
)

// mirror fills the margins of padded with the reflection of what lies between them.
func mirror(padded []float64) {
	last := len(padded) - reach - 1
	for j := 1; j <= reach; j++ {
		padded[reach-j], padded[last+j] = padded[reach+j], padded[last-j]
	}
}

// forward turns samples into coefficients in place. scratch is 2×reach longer.
func forward(x, scratch []float64) {
	for n := len(x); n > smooth; n /= 2 {
		padded := scratch[:n+2*reach]
		copy(padded[reach:], x[:n])
		mirror(padded)
		low, high := x[:n/2], x[n/2:n]
		for i := range low {
			y := (*[9]float64)(padded[2*i:])
			low[i] = l0*y[4] + l1*(y[3]+y[5]) + l2*(y[2]+y[6]) + l3*(y[1]+y[7]) + l4*(y[0]+y[8])
			high[i] = h0*y[5] + h1*(y[4]+y[6]) + h2*(y[3]+y[7]) + h3*(y[2]+y[8])
		}
	}
}

// The same filters as lifting steps, which take a third fewer operations.
const (
	predict1, update1 = -1.586134342059924, -0.052980118572961
	predict2, update2 = 0.882911075530934, 0.443506852043971
	balance           = 1.149604398860241
)

// inverse undoes forward. Each level undoes the four steps in one pass, in which
// each step trails the one before it.
func inverse(x, scratch []float64) {
	for n := 2 * smooth; n <= len(x); n *= 2 {
		// Two values on either side, mirrored, let the steps settle.
		low, high, m := scratch[:n/2+4], scratch[n/2+4:n+8], n/2
		copy(low[2:], x[:m])
		copy(high[2:], x[m:n])
		low[0], low[1], low[m+2], low[m+3] = low[4], low[3], low[m+1], low[m]
		high[0], high[1], high[m+2], high[m+3] = high[3], high[2], high[m], high[m-1]
		high = high[:len(low)]
		var odd0, even1, odd1, even2 float64
		for i, smooth := range low {
			nextOdd0 := -balance * high[i]
			nextEven1 := smooth*(1/balance) - update2*(odd0+nextOdd0)
			nextOdd1 := odd0 - predict2*(even1+nextEven1)
			nextEven2 := even1 - update1*(odd1+nextOdd1)
			if i >= 4 {
				x[2*i-8], x[2*i-7] = even2, odd1-predict1*(even2+nextEven2)
			}
			odd0, even1, odd1, even2 = nextOdd0, nextEven1, nextOdd1, nextEven2
		}
	}
}
