KPL/FK

The ISO Moon frames on the DE440 lunar PCK
==============================================================================

   Load this after standard.tf, and only together with NAIF's binary lunar
   PCK.

   All frames are right-handed. "Z along a, X toward b" puts Y along Z x b.
   Every vector is geometric, with no light time or aberration. A MATRIX is
   written with one line for each of the frame's X, Y and Z axes, in the
   components of the frame that it is relative to.

   Generator: tracers-frames 0.1.0
   Data:      definitions
   IGRF:      not used
   Coverage:  all times
   Input:     the shipped mission description

Summary
------------------------------------------------------------------------------

   Frame                      Relative to                Class            ID
   -----                      -----------                -----            --
   ISO_MOON_PA                J2000                      PCK         1648734
   ISO_MOON_ME                ISO_MOON_PA                TK          1648733

   J2000
   +- ISO_MOON_PA
      +- ISO_MOON_ME

ISO_MOON_PA
------------------------------------------------------------------------------

   System 6: the Moon's principal axes, from the DE440 librations.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_ISO_MOON_PA      = 1648734
   FRAME_1648734_NAME     = 'ISO_MOON_PA'
   FRAME_1648734_CLASS    = 2
   FRAME_1648734_CLASS_ID = 31008
   FRAME_1648734_CENTER   = 'MOON'

\begintext

ISO_MOON_ME
------------------------------------------------------------------------------

   System 5: Z the lunar pole, X the mean Earth meridian.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_ISO_MOON_ME        = 1648733
   FRAME_1648733_NAME       = 'ISO_MOON_ME'
   FRAME_1648733_CLASS      = 4
   FRAME_1648733_CLASS_ID   = 1648733
   FRAME_1648733_CENTER     = 'MOON'
   TKFRAME_1648733_RELATIVE = 'ISO_MOON_PA'
   TKFRAME_1648733_SPEC     = 'MATRIX'
   TKFRAME_1648733_MATRIX   = (
           0.9999998731138765  -0.0003289586579141938  0.00038152120821145725
        0.0003289591969874853      0.9999999458920105 -1.3502060036227025E-06
      -0.00038152074340615683   1.475710742587233E-06      0.9999999272198697
   )

\begintext

End of file.
