;; Finds candidates for a pattern with vector instructions. `deno task wasm` builds scan_wasm.ts from this.
(module
  (import "env" "memory" (memory 1))

  ;; The first position from $at at which three probes all hold, or at least $end if none before it does.
  ;; A probe holds where the byte $offset further on, masked, has its value. Up to 63 bytes past $end are looked at.
  (func (export "next")
    (param $at i32) (param $end i32)
    (param $offset0 i32) (param $mask0 i32) (param $value0 i32)
    (param $offset1 i32) (param $mask1 i32) (param $value1 i32)
    (param $offset2 i32) (param $mask2 i32) (param $value2 i32)
    (result i32)
    (local $m0 v128) (local $v0 v128) (local $m1 v128) (local $v1 v128) (local $m2 v128) (local $v2 v128)
    (local $at0 i32) (local $at1 i32) (local $at2 i32) (local $stop i32) (local $found i32)
    (local.set $m0 (i8x16.splat (local.get $mask0)))
    (local.set $v0 (i8x16.splat (local.get $value0)))
    (local.set $m1 (i8x16.splat (local.get $mask1)))
    (local.set $v1 (i8x16.splat (local.get $value1)))
    (local.set $m2 (i8x16.splat (local.get $mask2)))
    (local.set $v2 (i8x16.splat (local.get $value2)))
    (loop $stretch
      (if (i32.ge_u (local.get $at) (local.get $end)) (then (return (local.get $end))))
      (local.set $at0 (i32.add (local.get $at) (local.get $offset0)))
      (local.set $at2 (i32.add (local.get $at) (local.get $offset2)))
      (local.set $stop (i32.add (local.get $at) (i32.const 64)))
      ;; Two probes rule out nearly every stretch of 64.
      (if
        (i32.eqz
          (v128.any_true
            (v128.or
              (v128.or
                (v128.and
                  (i8x16.eq (v128.and (v128.load (local.get $at0)) (local.get $m0)) (local.get $v0))
                  (i8x16.eq (v128.and (v128.load (local.get $at2)) (local.get $m2)) (local.get $v2)))
                (v128.and
                  (i8x16.eq (v128.and (v128.load offset=16 (local.get $at0)) (local.get $m0)) (local.get $v0))
                  (i8x16.eq (v128.and (v128.load offset=16 (local.get $at2)) (local.get $m2)) (local.get $v2))))
              (v128.or
                (v128.and
                  (i8x16.eq (v128.and (v128.load offset=32 (local.get $at0)) (local.get $m0)) (local.get $v0))
                  (i8x16.eq (v128.and (v128.load offset=32 (local.get $at2)) (local.get $m2)) (local.get $v2)))
                (v128.and
                  (i8x16.eq (v128.and (v128.load offset=48 (local.get $at0)) (local.get $m0)) (local.get $v0))
                  (i8x16.eq (v128.and (v128.load offset=48 (local.get $at2)) (local.get $m2)) (local.get $v2)))))))
        (then
          (local.set $at (local.get $stop))
          (br $stretch)))
      (loop $vector
        (local.set $at0 (i32.add (local.get $at) (local.get $offset0)))
        (local.set $at1 (i32.add (local.get $at) (local.get $offset1)))
        (local.set $at2 (i32.add (local.get $at) (local.get $offset2)))
        (local.set $found
          (i8x16.bitmask
            (v128.and
              (i8x16.eq (v128.and (v128.load (local.get $at1)) (local.get $m1)) (local.get $v1))
              (v128.and
                (i8x16.eq (v128.and (v128.load (local.get $at0)) (local.get $m0)) (local.get $v0))
                (i8x16.eq (v128.and (v128.load (local.get $at2)) (local.get $m2)) (local.get $v2))))))
        (if (i32.eqz (local.get $found))
          (then
            (local.set $at (i32.add (local.get $at) (i32.const 16)))
            (br_if $vector (i32.lt_u (local.get $at) (local.get $stop)))
            (br $stretch)))))
    (i32.add (local.get $at) (i32.ctz (local.get $found)))))
