;; The inner loop of src/gear.ts. `npm run record` assembles it into src/kernel-bytes.ts.
(module
  ;; The first 1,024 bytes hold the table.
  (memory (export "memory") 1)

  ;; Rolls the hash over the bytes from `at` to `end`, and gives the start of the first four in which it falls below
  ;; `limit`, or else `end`. `hash` is that of the bytes before, and `end` is a multiple of 4 above `at`.
  ;; The hash takes two bytes in one step, since each step has to wait for the one before.
  (func (export "skip") (param $at i32) (param $end i32) (param $hash i32) (param $limit i32) (result i32)
    (local $a i32) (local $b i32)
    (block $found
      (loop $next
        (local.set $a (i32.load (i32.shl (i32.load8_u (local.get $at)) (i32.const 2))))
        (local.set $b (i32.load (i32.shl (i32.load8_u offset=1 (local.get $at)) (i32.const 2))))
        (br_if $found (i32.lt_u (i32.add (i32.shl (local.get $hash) (i32.const 1)) (local.get $a)) (local.get $limit)))
        (local.set $hash
          (i32.add (i32.shl (local.get $hash) (i32.const 2))
            (i32.add (i32.shl (local.get $a) (i32.const 1)) (local.get $b))))
        (br_if $found (i32.lt_u (local.get $hash) (local.get $limit)))

        (local.set $a (i32.load (i32.shl (i32.load8_u offset=2 (local.get $at)) (i32.const 2))))
        (local.set $b (i32.load (i32.shl (i32.load8_u offset=3 (local.get $at)) (i32.const 2))))
        (br_if $found (i32.lt_u (i32.add (i32.shl (local.get $hash) (i32.const 1)) (local.get $a)) (local.get $limit)))
        (local.set $hash
          (i32.add (i32.shl (local.get $hash) (i32.const 2))
            (i32.add (i32.shl (local.get $a) (i32.const 1)) (local.get $b))))
        (br_if $found (i32.lt_u (local.get $hash) (local.get $limit)))

        (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 4))) (local.get $end)))))
    (local.get $at)))
