package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() { register("relax", relaxKernels) }

func relaxKernels(k *kit) {
	binary(k, "min", k.VMINPS)

	k.function("relax", "func(costs *float32, width, rows int, step float32)")
	costs, step, stride := k.integer("costs"), k.scalar("step"), k.integer("width")
	k.SHLQ(operand.U8(2), stride)
	k.each(k.integer("width"), func(at cursor) {
		row := k.copyOfInteger(costs)
		reached := at.load(row)
		lowest := k.copyOf(reached)
		eachRow := func(move func(stride, row operand.Op), body func(row reg.Register)) {
			k.countDown(k.integer("rows"), 1, func() {
				body(row)
				k.VADDPS(step, reached, reached)
				move(stride, row)
			})
		}
		eachRow(k.ADDQ, func(row reg.Register) {
			k.VMINPS(at.load(row), reached, reached)
			k.VMINPS(reached, lowest, lowest)
			at.store(reached, row)
		})
		k.SUBQ(stride, row)
		eachRow(k.SUBQ, func(row reg.Register) {
			k.VMINPS(at.load(row), reached, reached)
			above := k.vec()
			k.VSUBPS(lowest, reached, above)
			at.store(above, row)
		})
	})
	k.end()
}
