print("env ok")
