KPL/MK

The kernels that ship with tracers-frames
==============================================================================

   For plain SPICE, set PATH_VALUES to this folder, and first load NAIF's
   leap-second, planetary and Earth orientation kernels. `tracers-frames build
   OUT` writes a tree that holds those too.

\begindata

   TRACERS_TREE_ROOT = '.'

\begintext

\begindata

   PATH_VALUES     = '.'
   PATH_SYMBOLS    = 'TREE'
   KERNELS_TO_LOAD = (
      '$TREE/earth.tpc'
      '$TREE/sun.tpc'
      '$TREE/moon.tpc'
      '$TREE/model_clock.tsc'
      '$TREE/earth.tf'
      '$TREE/ts1.tsc'
      '$TREE/ts1.tf'
      '$TREE/ts1.ti'
      '$TREE/ts2.tsc'
      '$TREE/ts2.tf'
      '$TREE/ts2.ti'
      '$TREE/sc.tsc'
      '$TREE/sc.tf'
      '$TREE/standard.tf'
      '$TREE/mag.bc'
      '$TREE/structures.bsp'
   )

\begintext

End of file.
