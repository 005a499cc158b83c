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

// inverse undoes forward.
func inverse(x, scratch []float64) {
	for n := 2 * smooth; n <= len(x); n *= 2 {
		padded := scratch[:n+2*reach]
		for i, high := range x[n/2 : n] {
			pair := (*[2]float64)(padded[reach+2*i:])
			pair[0], pair[1] = x[i], high
		}
		mirror(padded)
		for m := 0; m < n; m += 2 {
			y, out := (*[10]float64)(padded[m:]), (*[2]float64)(x[m:])
			out[0] = -h0*y[4] + l1*(y[3]+y[5]) - h2*(y[2]+y[6]) + l3*(y[1]+y[7])
			out[1] = -l0*y[5] + h1*(y[4]+y[6]) - l2*(y[3]+y[7]) + h3*(y[2]+y[8]) - l4*(y[1]+y[9])
		}
	}
}
