// Prints the log density of the model in model.hpp at each line of numbers on standard input.
#include "model.hpp"

#include <stan/io/json/json_data.hpp>

#include <fstream>
#include <iomanip>
#include <iostream>
#include <sstream>

int main(int, char** arguments) {
  std::ifstream file(arguments[1]);
  stan::json::json_data data(file);
  stan_model model(data);
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream numbers(line);
    Eigen::Matrix<stan::math::var, -1, 1> point(model.num_params_r());
    for (int i = 0; i < point.size(); ++i) {
      double value;
      numbers >> value;
      point(i) = value;
    }
    stan::math::var density = model.log_prob<true, true>(point);
    density.grad();
    std::cout << std::setprecision(17) << density.val();
    for (int i = 0; i < point.size(); ++i) std::cout << ' ' << point(i).adj();
    std::cout << '\n';
    stan::math::recover_memory();
  }
}
