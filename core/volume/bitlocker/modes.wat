;; What BitLocker's modes do around AES, which is the runtime's. `deno task wasm` builds modes_wasm.ts from this.
;; Each function works on whole sectors in place. $seeds points to what AES has made of each sector's position.
(module
  (import "env" "memory" (memory 1))

  ;; XTS (IEEE 1619): XORs each block with its tweak, which is the one before it doubled in GF(2^128).
  (func (export "whiten") (param $at i32) (param $end i32) (param $sectorSize i32) (param $seeds i32)
    (local $tweak v128) (local $sectorEnd i32)
    (loop $sector
      (local.set $tweak (v128.load (local.get $seeds)))
      (local.set $seeds (i32.add (local.get $seeds) (i32.const 16)))
      (local.set $sectorEnd (i32.add (local.get $at) (local.get $sectorSize)))
      (loop $block
        (v128.store (local.get $at) (v128.xor (v128.load (local.get $at)) (local.get $tweak)))
        ;; The top bit of the low half carries into the high half, and that of the high half comes back as 0x87.
        (local.set $tweak
          (v128.xor
            (i64x2.add (local.get $tweak) (local.get $tweak))
            (v128.and
              (i32x4.shr_s
                (i8x16.shuffle 12 13 14 15 12 13 14 15 4 5 6 7 4 5 6 7 (local.get $tweak) (local.get $tweak))
                (i32.const 31))
              (v128.const i64x2 0x87 1))))
        (br_if $block (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $sectorEnd))))
      (br_if $sector (i32.lt_u (local.get $at) (local.get $end)))))

  ;; CBC: XORs each decrypted block with the stored block before it, or the first of a sector with its seed.
  (func (export "unchain") (param $at i32) (param $end i32) (param $sectorSize i32) (param $seeds i32) (param $stored i32)
    (local $previous v128) (local $sectorEnd i32)
    (loop $sector
      (local.set $previous (v128.load (local.get $seeds)))
      (local.set $seeds (i32.add (local.get $seeds) (i32.const 16)))
      (local.set $sectorEnd (i32.add (local.get $at) (local.get $sectorSize)))
      (loop $block
        (v128.store (local.get $at) (v128.xor (v128.load (local.get $at)) (local.get $previous)))
        (local.set $previous (v128.load (local.get $stored)))
        (local.set $stored (i32.add (local.get $stored) (i32.const 16)))
        (br_if $block (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $sectorEnd))))
      (br_if $sector (i32.lt_u (local.get $at) (local.get $end)))))

  ;; Undoes $cycles of one diffuser on the sector at $at. Each word gains the word $near bytes on, XORed with the word
  ;; $far bytes on rotated left. The four rotations, which take turns, are the bytes of $rotations from the lowest up.
  (func $undiffuse
    (param $at i32) (param $sectorSize i32) (param $cycles i32) (param $near i32) (param $far i32) (param $rotations i32)
    (local $i i32) (local $end i32) (local $mask i32) (local $word i32)
    (local.set $mask (i32.sub (local.get $sectorSize) (i32.const 1)))
    (local.set $end (i32.mul (local.get $sectorSize) (local.get $cycles)))
    (loop $next
      (local.set $word (i32.add (local.get $at) (i32.and (local.get $i) (local.get $mask))))
      (i32.store (local.get $word)
        (i32.add
          (i32.load (local.get $word))
          (i32.xor
            (i32.load (i32.add (local.get $at) (i32.and (i32.add (local.get $i) (local.get $near)) (local.get $mask))))
            (i32.rotl
              (i32.load (i32.add (local.get $at) (i32.and (i32.add (local.get $i) (local.get $far)) (local.get $mask))))
              (local.get $rotations)))))
      (local.set $rotations (i32.rotr (local.get $rotations) (i32.const 8)))
      (br_if $next (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 4))) (local.get $end)))))

  ;; Elephant: undoes diffuser B, then diffuser A, then XORs each sector with its seed of 32 bytes.
  (func (export "elephant") (param $at i32) (param $end i32) (param $sectorSize i32) (param $seeds i32)
    (local $sectorEnd i32)
    (loop $sector
      (call $undiffuse
        (local.get $at) (local.get $sectorSize) (i32.const 3) (i32.const 8) (i32.const 20) (i32.const 0x19000a00))
      (call $undiffuse
        (local.get $at) (local.get $sectorSize) (i32.const 5) (i32.const -8) (i32.const -20) (i32.const 0x000d0009))
      (local.set $sectorEnd (i32.add (local.get $at) (local.get $sectorSize)))
      (loop $pair
        (v128.store (local.get $at) (v128.xor (v128.load (local.get $at)) (v128.load (local.get $seeds))))
        (v128.store offset=16 (local.get $at)
          (v128.xor (v128.load offset=16 (local.get $at)) (v128.load offset=16 (local.get $seeds))))
        (br_if $pair (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 32))) (local.get $sectorEnd))))
      (local.set $seeds (i32.add (local.get $seeds) (i32.const 32)))
      (br_if $sector (i32.lt_u (local.get $at) (local.get $end))))))
