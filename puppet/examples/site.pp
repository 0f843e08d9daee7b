lookup('classes', Array[String[1]]).include
