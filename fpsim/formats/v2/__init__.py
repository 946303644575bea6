"""Campaign format 2: marks shaped by perception. Codewords and mixing are format 1's."""
