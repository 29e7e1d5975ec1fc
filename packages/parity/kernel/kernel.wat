;; The inner loop of Reed-Solomon coding. `npm run record` assembles it into src/kernel-bytes.ts.
(module
  (memory (export "memory") 1)

  ;; Adds the product of `length` bytes at `source` and one factor to those at `target`, in GF(256).
  ;; `table` holds that factor's products with 0x00 to 0x0f, then with 0x00, 0x10, … 0xf0. Multiplication is linear,
  ;; so a byte's product is the XOR of its two nibbles'. `length` is a multiple of 16 above 0.
  (func (export "multiplyAdd") (param $target i32) (param $source i32) (param $length i32) (param $table i32)
    (local $low v128) (local $high v128) (local $nibble v128) (local $bytes v128) (local $end i32)
    (local.set $low (v128.load (local.get $table)))
    (local.set $high (v128.load offset=16 (local.get $table)))
    (local.set $nibble (i8x16.splat (i32.const 15)))
    (local.set $end (i32.add (local.get $source) (local.get $length)))
    (loop $next
      (local.set $bytes (v128.load (local.get $source)))
      (v128.store (local.get $target)
        (v128.xor
          (v128.load (local.get $target))
          (v128.xor
            (i8x16.swizzle (local.get $low) (v128.and (local.get $bytes) (local.get $nibble)))
            (i8x16.swizzle (local.get $high)
              (v128.and (i16x8.shr_u (local.get $bytes) (i32.const 4)) (local.get $nibble))))))
      (local.set $target (i32.add (local.get $target) (i32.const 16)))
      (br_if $next (i32.lt_u (local.tee $source (i32.add (local.get $source) (i32.const 16))) (local.get $end))))))
