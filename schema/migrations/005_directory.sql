-- What Matric owns in the directory.
SELECT 1;
