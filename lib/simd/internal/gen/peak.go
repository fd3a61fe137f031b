package main

func init() {
	register("peak", func(k *kit) {
		k.function("peak", "func(count int)")
		// Twelve chains hide the latency of two multiply-adds a cycle.
		factor, sums := k.zero(), make([]vector, 12)
		for i := range sums {
			sums[i] = k.zero()
		}
		k.countDown(k.integer("count"), len(sums), func() {
			for _, sum := range sums {
				k.VFMADD231PS(factor, factor, sum)
			}
		})
		k.end()
	})
}
