;; BitLocker's key stretching: SHA-256 (FIPS 180-4), a million times over. A call into the runtime for each hash would
;; take five times as long. `deno task wasm` builds stretch_wasm.ts from this.
;;
;; The memory holds 32-bit words: the initial hash value at 256, the running hash at 288, the schedule at 512 and the
;; round constants at 2048. The last two have 16 bytes for each round. The message is two blocks, whose schedules are
;; made side by side, in the first two lanes of a vector.
(module
  (memory (export "memory") 1)

  ;; Compresses the block whose words start at $at, from the hash at $from into the running hash. While $at is below
  ;; $extendUntil, it also extends both schedules, which keeps the vector unit busy beside the rounds.
  (func $compress (param $from i32) (param $at i32) (param $extendUntil i32)
    (local $a i32) (local $b i32) (local $c i32) (local $d i32)
    (local $e i32) (local $f i32) (local $g i32) (local $h i32)
    (local $constant i32) (local $t1 i32) (local $x v128) (local $y v128)
    (local.set $a (i32.load (local.get $from)))
    (local.set $b (i32.load offset=4 (local.get $from)))
    (local.set $c (i32.load offset=8 (local.get $from)))
    (local.set $d (i32.load offset=12 (local.get $from)))
    (local.set $e (i32.load offset=16 (local.get $from)))
    (local.set $f (i32.load offset=20 (local.get $from)))
    (local.set $g (i32.load offset=24 (local.get $from)))
    (local.set $h (i32.load offset=28 (local.get $from)))
    (local.set $constant (i32.const 2048))
    (loop $rounds
      (if (i32.lt_u (local.get $at) (local.get $extendUntil))
        (then
          ;; repeat 8 times, 16 bytes apart
          (local.set $x (v128.load offset=16 (local.get $at)))
          (local.set $y (v128.load offset=224 (local.get $at)))
          (v128.store offset=256 (local.get $at)
            (i32x4.add
              (i32x4.add (v128.load offset=0 (local.get $at)) (v128.load offset=144 (local.get $at)))
              (i32x4.add
                (v128.xor
                  (v128.xor
                    (v128.xor (i32x4.shr_u (local.get $x) (i32.const 7)) (i32x4.shl (local.get $x) (i32.const 25)))
                    (v128.xor (i32x4.shr_u (local.get $x) (i32.const 18)) (i32x4.shl (local.get $x) (i32.const 14))))
                  (i32x4.shr_u (local.get $x) (i32.const 3)))
                (v128.xor
                  (v128.xor
                    (v128.xor (i32x4.shr_u (local.get $y) (i32.const 17)) (i32x4.shl (local.get $y) (i32.const 15)))
                    (v128.xor (i32x4.shr_u (local.get $y) (i32.const 19)) (i32x4.shl (local.get $y) (i32.const 13))))
                  (i32x4.shr_u (local.get $y) (i32.const 10))))))
          ;; end of repeat
        ))
      ;; repeat 8 times, 16 bytes apart
      (local.set $t1
        (i32.add
          (i32.add
            (i32.add (local.get $h) (i32.add (i32.load offset=0 (local.get $at)) (i32.load offset=0 (local.get $constant))))
            (i32.xor (local.get $g) (i32.and (local.get $e) (i32.xor (local.get $f) (local.get $g)))))
          (i32.xor
            (i32.xor (i32.rotr (local.get $e) (i32.const 6)) (i32.rotr (local.get $e) (i32.const 11)))
            (i32.rotr (local.get $e) (i32.const 25)))))
      (local.set $h (local.get $g))
      (local.set $g (local.get $f))
      (local.set $f (local.get $e))
      (local.set $e (i32.add (local.get $d) (local.get $t1)))
      (local.set $d (local.get $c))
      (local.set $c (local.get $b))
      (local.set $b (local.get $a))
      (local.set $a
        (i32.add
          (i32.add
            (local.get $t1)
            (i32.xor
              (local.get $c)
              (i32.and (i32.xor (local.get $b) (local.get $c)) (i32.xor (local.get $c) (local.get $d)))))
          (i32.xor
            (i32.xor (i32.rotr (local.get $b) (i32.const 2)) (i32.rotr (local.get $b) (i32.const 13)))
            (i32.rotr (local.get $b) (i32.const 22)))))
      ;; end of repeat
      (local.set $at (i32.add (local.get $at) (i32.const 128)))
      (br_if $rounds
        (i32.lt_u (local.tee $constant (i32.add (local.get $constant) (i32.const 128))) (i32.const 3072))))
    (i32.store (i32.const 288) (i32.add (local.get $a) (i32.load (local.get $from))))
    (i32.store (i32.const 292) (i32.add (local.get $b) (i32.load offset=4 (local.get $from))))
    (i32.store (i32.const 296) (i32.add (local.get $c) (i32.load offset=8 (local.get $from))))
    (i32.store (i32.const 300) (i32.add (local.get $d) (i32.load offset=12 (local.get $from))))
    (i32.store (i32.const 304) (i32.add (local.get $e) (i32.load offset=16 (local.get $from))))
    (i32.store (i32.const 308) (i32.add (local.get $f) (i32.load offset=20 (local.get $from))))
    (i32.store (i32.const 312) (i32.add (local.get $g) (i32.load offset=24 (local.get $from))))
    (i32.store (i32.const 316) (i32.add (local.get $h) (i32.load offset=28 (local.get $from)))))

  ;; Hashes the message once for each count from $count up to $end, each time with the last hash at its start.
  (func (export "stretch") (param $count i32) (param $end i32)
    (local $at i32)
    (loop $next
      (local.set $at (i32.const 0))
      (loop $word
        (i32.store offset=512 (i32.shl (local.get $at) (i32.const 2)) (i32.load offset=288 (local.get $at)))
        (br_if $word (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 4))) (i32.const 32))))
      ;; The count is word 4 of the second block. It is stored little-endian, and SHA-256 reads words big-endian.
      (i32.store (i32.const 580)
        (i32.or
          (i32.rotr (i32.and (local.get $count) (i32.const 0x00ff00ff)) (i32.const 8))
          (i32.rotl (i32.and (local.get $count) (i32.const 0xff00ff00)) (i32.const 8))))
      (call $compress (i32.const 256) (i32.const 512) (i32.const 1280))
      (call $compress (i32.const 288) (i32.const 516) (i32.const 0))
      (br_if $next (i32.lt_u (local.tee $count (i32.add (local.get $count) (i32.const 1))) (local.get $end))))))
